import type { NamedField } from '../../dsl/data-type.ts';
import { VALIDITY } from '../plan/stored-schema.ts';
import { TIMESTAMP } from '../terms/types.ts';
import type { Change } from './change.ts';
import { columnsOf, keysAlone, keysOf, matches, nullOf, storingChanges } from './change.ts';
import { comparable, isEqual } from './keyed.ts';
import type { Sql } from './tree.ts';
import { identifier, lines, list, sql, subquery, text } from './tree.ts';

// The SQL of the mode `history`.

const [FROM, TO] = VALIDITY.map(({ name }) => identifier(name)) as [Sql, Sql];

/** All the rows of a history after the change. Without `stored` it was empty. */
export function historyAfter(change: Change, stored: Sql | undefined): Sql {
  const { schema } = change;
  const added = sql`select ${columnsOf(schema)}, etlc_from as ${FROM}, etlc_to as ${TO}\nfrom ${newStates(change, stored)} as fresh`;
  if (!stored) return added;
  return lines(
    sql`select ${columnsOf(schema, sql`kept`)}, kept.${FROM}, coalesce(kept.${TO}, hit.etlc_to) as ${TO}`,
    sql`from ${stored} as kept\nleft join ${endings(change, stored)} as hit`,
    sql`on ${matches(change, keysOf(change), sql`kept`, sql`hit`)}`,
    sql`where hit.etlc_action is distinct from 'delete'\nunion all\n${added}`,
  );
}

/** The statements that change a history's table. Only an engine with transactions gets more than one. */
export function changeHistory(change: Change, table: Sql): Sql[] {
  const { schema, dialect, target } = change;
  // A bare null takes the type of the other rows, which in PostgreSQL may be one that etlc knows only as text.
  const ended = dialect.deletesFirst
    ? list(schema.map((field) => (keysOf(change).includes(field) ? columnsOf([field], sql`hit`) : sql`null`)))
    : keysAlone(change, sql`hit`);
  const changes = subquery(
    sql`select 'insert' as etlc_action, ${columnsOf(schema)}, etlc_from, etlc_to from ${newStates(change, table)} as fresh\nunion all\nselect etlc_action, ${ended}, ${nullOf(TIMESTAMP, dialect)}, etlc_to from ${endings(change, table)} as hit`,
  );
  const isHit = matches(change, keysOf(change), sql`kept`, sql`given`);
  const columns = columnsOf([...schema, ...VALIDITY]);
  const values = sql`${columnsOf(schema, sql`given`)}, given.etlc_from, given.etlc_to`;
  const deletes = target.missing === 'delete';
  const isEnded = sql`given.etlc_action = 'close' and kept.${TO} is null`;
  // DuckDB's `merge` may read rows that it has just inserted, and would then leave their forerunners open.
  if (dialect.deletesFirst)
    return [
      storingChanges(dialect, changes),
      sql`update ${table} as kept set ${TO} = given.etlc_to\nfrom etlc_changes as given\nwhere ${isHit} and ${isEnded}`,
      ...(deletes
        ? [
            sql`delete from ${table} as kept\nusing etlc_changes as given\nwhere ${isHit} and given.etlc_action = 'delete'`,
          ]
        : []),
      sql`insert into ${table} (${columns})${dialect.insertOption ?? sql``}\nselect ${values} from etlc_changes as given where etlc_action = 'insert'`,
    ];
  return [
    lines(
      sql`merge into ${table} as kept\nusing ${changes} as given`,
      sql`on ${isHit} and ${deletes ? sql`(given.etlc_action = 'delete' or ${isEnded})` : isEnded}`,
      ...(deletes ? [sql`when matched and given.etlc_action = 'delete' then delete`] : []),
      sql`when matched then update set ${TO} = given.etlc_to`,
      sql`when not matched and given.etlc_action = 'insert' then insert (${columns}) values (${values})`,
    ),
  ];
}

/** Each key whose stored rows change, once: with `etlc_action`, and in `etlc_to` the end of its current state. */
function endings(change: Change, stored: Sql): Sql {
  const { target, incoming } = change;
  const keys = keysOf(change);
  const names = columnsOf(keys);
  const followed = sql`select 'close' as etlc_action, ${names}, min(etlc_from) as etlc_to from ${newStates(change, stored)} as fresh group by ${names}`;
  if (!target.missing) return subquery(followed);
  const isOpen = target.missing === 'close' ? sql` where ${TO} is null` : sql``;
  return subquery(
    lines(
      sql`${followed}\nunion all`,
      sql`select ${text(target.missing)}, ${columnsOf(keys, sql`was`)}, ${timeOf(change)}`,
      sql`from (select distinct ${names} from ${stored} as every${isOpen}) as was`,
      sql`left join (select ${names}, true as etlc_found from ${incoming} as fresh) as given`,
      sql`on ${matches(change, keys, sql`was`, sql`given`)}\nwhere given.etlc_found is null`,
    ),
  );
}

/** The rows that begin a state, with its span in `etlc_from` and `etlc_to`. */
function newStates(change: Change, stored: Sql | undefined): Sql {
  const { target, schema, incoming, dialect } = change;
  if (target.changedAt !== undefined) return newEvents(change, stored, identifier(target.changedAt));
  const rows = sql`select ${columnsOf(schema, sql`given`)}, ${timeOf(change)} as etlc_from, ${nullOf(TIMESTAMP, dialect)} as etlc_to\nfrom ${incoming} as given`;
  if (!stored) return subquery(rows);
  const same = comparedOf(change).map((field) => sql` and ${isEqual(change, [field], sql`was`)}`);
  const current = sql`(select ${columnsOf(schema)}, true as etlc_found from ${stored} as every where ${TO} is null) as was`;
  return subquery(
    sql`${rows}\nleft join ${current}\non ${matches(change, keysOf(change), sql`was`, sql`given`)}${list(same, '')}\nwhere was.etlc_found is null`,
  );
}

/**
 * By event time. The last stored state of each key and its later rows are put in one line, and a row is kept if it
 * differs from the one before. A key that was closed and comes back with no later time begins again at the run's.
 */
function newEvents(change: Change, stored: Sql | undefined, changedAt: Sql): Sql {
  const { schema, incoming, dialect } = change;
  const keys = keysOf(change);
  const [columns, byKey] = [columnsOf(schema), sql`partition by ${columnsOf(keys)}`];
  const at = sql`cast(given.${changedAt} as ${dialect.type(TIMESTAMP)})`;
  const own = sql`select true as etlc_is_new, ${columnsOf(schema, sql`given`)}`;
  let line = sql`${own}, ${at} as etlc_from from ${incoming} as given`;
  if (stored) {
    const last = sql`(select * from (select ${columns}, ${FROM}, ${TO}, row_number() over (${byKey} order by ${FROM} desc) as etlc_age from ${stored} as every) as aged where etlc_age = 1)`;
    const isLater = sql`was.${FROM} is null or ${at} > coalesce(was.${TO}, was.${FROM})`;
    line = lines(
      sql`${own}, case when ${isLater} then ${at} else greatest(${timeOf(change)}, was.${TO}) end as etlc_from`,
      sql`from (select ${columns}, row_number() over (${byKey} order by ${changedAt} desc) as etlc_age from ${incoming} as fresh) as given`,
      sql`left join ${last} as was on ${matches(change, keys, sql`was`, sql`given`)}`,
      sql`where ${isLater} or was.${TO} is not null and given.etlc_age = 1`,
      sql`union all\nselect false, ${columns}, ${FROM} from ${last} as was where ${TO} is null`,
    );
  }
  const inOrder = sql`over (${byKey} order by etlc_from)`;
  const values = comparedOf(change).map((field) => comparable(change, field, identifier(field.name)));
  const differs = [sql`etlc_is_new`, ...values].map((column, index) =>
    index === 0 ? sql`lag(${column}) ${inOrder} is null` : sql`lag(${column}) ${inOrder} is distinct from ${column}`,
  );
  const judged = sql`select ${columns}, etlc_from, etlc_is_new and (${list(differs, ' or ')}) as etlc_differs\nfrom ${subquery(line)} as states`;
  return subquery(
    sql`select ${columns}, etlc_from, lead(etlc_from) ${inOrder} as etlc_to\nfrom ${subquery(judged)} as judged\nwhere etlc_differs`,
  );
}

function comparedOf({ schema, target }: Change): NamedField[] {
  return schema.filter(({ name }) => target.compare?.includes(name) ?? !target.key?.includes(name));
}

function timeOf({ dialect, time }: Change): Sql {
  return time === undefined
    ? sql`cast(current_timestamp as ${dialect.type(TIMESTAMP)})`
    : dialect.timestamp(text(time));
}
