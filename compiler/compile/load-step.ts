import { makesTarget } from '../../dsl/loads.ts';
import { spanOfCall } from '../capture/captured.ts';
import type { LoadStep } from '../compiled-plan.ts';
import type { Query } from '../plan/nodes.ts';
import { planResult } from '../plan/plan-load.ts';
import { planSource } from '../plan/plan-source.ts';
import { Planner } from '../plan/planner.ts';
import { storedSchema } from '../plan/stored-schema.ts';
import { UNKNOWN_KEYS, unknownKeys } from '../sql/keyed.ts';
import { failingIfAny, rowsAfter, selectShaped } from '../sql/modes.ts';
import { print } from '../sql/printer.ts';
import { type Sql, sql, subquery, verbatim } from '../sql/tree.ts';
import type { Context } from './context.ts';
import type { JobPlan, PlannedLoad } from './job-plan.ts';
import { type ColumnLineage, lineageOf } from './lineage.ts';
import { fetched, finishQuery, plainSchema, targetOf } from './outputs.ts';
import type { Queries } from './queries.ts';
import type { StepWriter } from './step-writer.ts';

/** Adds a load's queries now, and gives what writes its step once all queries are known. */
export function loadStep(
  context: Context,
  plan: JobPlan,
  queries: Queries,
  { load, site, result, stagedView }: PlannedLoad,
): (writer: StepWriter) => LoadStep {
  const { dialect, options } = context;
  const title = load ? `${options.rowsGoTo === 'node' ? 'compute' : 'write'} ${load.target}` : 'compute the rows';
  const target = load
    ? targetOf(context, load, result.schema)
    : ({ format: 'table', name: 'result', location: 'result', layout: 'table', partitionBy: [] } as const);
  const mode = load?.options.mode ?? 'replace';
  const earlier = load && mode !== 'replace' ? options.earlierRows?.(load) : undefined;
  const showsTarget = earlier !== undefined && (earlier.length > 0 || mode === 'history');
  const schema = showsTarget ? storedSchema(result.schema, mode) : result.schema;
  const finished = finishQuery(context, result, load);
  const query = queries.add(title, options.rowsGoTo === 'node' && !showsTarget ? fetched(context, finished) : finished);
  const ownColumns = (row: object): Record<string, unknown> =>
    Object.fromEntries(Object.entries(row).filter(([key]) => schema.some(({ name }) => name === key)));
  const stored = showsTarget
    ? queries.add(
        `read ${target.name}`,
        planResult(
          planSource(
            new Planner({ dialect }),
            { source: { kind: 'rows', rows: mode === 'update' ? earlier.map(ownColumns) : earlier }, fields: schema },
            spanOfCall(load?.site),
            target.name,
          ),
        ).query,
      )
    : undefined;

  return (writer) => {
    const inside = (part: Query): Sql => subquery(verbatim(writer.sql(part)));
    const applied = (before: Sql): Sql => {
      const change = { dialect, target, schema: result.schema, incoming: inside(query), time: options.runTime };
      if (mode !== 'update') return rowsAfter(change, before);
      const unknown = sql`${unknownKeys(change, before)} as unknown_keys`;
      return rowsAfter(change, failingIfAny(dialect, schema, sql`${before} as earlier`, unknown, UNKNOWN_KEYS));
    };
    const after = stored && applied(inside(stored));
    const shown =
      after &&
      selectShaped(
        dialect,
        schema,
        sql`(\v${after}\f) as after_run`,
        (outputs) => fetched(context, { ...query, outputs }).outputs,
      );
    const { columns, rows } = lineageOf(result.query, (each) => plan.scalars.attach(each), queries.loops);
    const byColumn = <T>(pick: (lineage: ColumnLineage) => T): Record<string, T> =>
      Object.fromEntries([...columns].map(([name, lineage]) => [name, pick(lineage)]));
    const step: LoadStep = {
      kind: 'load',
      title,
      sql: shown ? print(shown, dialect) : writer.sql(query),
      place: context.place(spanOfCall(load?.site ?? site)),
      target,
      schema: plainSchema(
        schema.map((field) => ({ ...field, description: field.description ?? columns.get(field.name)?.description })),
      ),
      sorted: query.order.length > 0,
      lineage: byColumn(({ origins }) => origins),
      copies: [...columns].flatMap(([name, { copyOf }]) => (copyOf ? name : [])),
      digests: { rows, columns: byColumn(({ formula }) => formula) },
      risks: writer.risks(query),
      ...(stagedView ? { exposes: writer.exposed(stagedView) } : {}),
    };
    return options.fromNothing && target.mode && makesTarget(target) ? asReplacement(context, step) : step;
  };
}

/** The load that replaces a target with what its mode would leave in an empty one. */
function asReplacement({ dialect, options }: Context, step: LoadStep): LoadStep {
  const { mode, key, missing, changedAt, compare, interval, ...target } = step.target;
  const schema = storedSchema(step.schema, mode);
  const rows = rowsAfter(
    {
      dialect,
      target: step.target,
      schema: step.schema,
      incoming: subquery(verbatim(step.sql)),
      time: options.runTime,
    },
    undefined,
  );
  const stored = selectShaped(dialect, schema, sql`(\v${rows}\f) as anew`, (outputs) =>
    target.versioned && target.layout === 'table' ? outputs : dialect.store(outputs, target),
  );
  const keyed = mode === 'merge' && key && target.layout === 'table' ? { table: { ...target.table, key } } : {};
  return { ...step, target: { ...target, ...keyed }, schema, sql: print(stored, dialect) };
}
