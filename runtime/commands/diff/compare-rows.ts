import { failure, suggest } from '../../../compiler/entry/errors.ts';
import type { LoadStep } from '../../../compiler/entry/plans.ts';
import { delimiterOf, sameStorage, VALIDITY, withNullable } from '../../../compiler/entry/plans.ts';
import {
  asStored,
  columnsOf,
  DIALECTS,
  keyword,
  print,
  rowDifference,
  sql,
  variable,
} from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { Source } from '../../../dsl/step.ts';
import { withSession } from '../../execute/with-session.ts';
import type { EngineAddress } from '../../ground/engine-address.ts';
import { objectJson } from '../../ground/row-text.ts';
import type { CheckedJob, LoadedFiles } from '../../project/load-project.ts';

export interface RowChanges {
  readonly target: string;
  /** With none, a changed row counts as one removed and one added. */
  readonly key: readonly string[];
  /** The columns that are new, gone or of another type, and so are not compared. */
  readonly skipped: readonly string[];
  readonly added: number;
  readonly removed: number;
  readonly changed: number;
  /** Rows as JSON. `was` has the old state of those in `changed`. */
  readonly samples: Readonly<Record<'added' | 'removed' | 'changed' | 'was', readonly string[]>>;
}

const SAMPLE_ROWS = 5;

/** Compares what a load would write with what is published. `before` is the load that wrote that. */
export async function compareRows(
  loaded: LoadedFiles,
  job: CheckedJob,
  load: LoadStep,
  before: LoadStep | undefined,
  given: { readonly key?: readonly string[] | undefined; readonly signal?: AbortSignal | undefined },
): Promise<RowChanges> {
  const { target, schema } = load;
  const address = loaded.engines[0] as EngineAddress;
  const dialect = DIALECTS[address.kind];
  const old = before?.schema ?? schema;
  const common = schema.filter(({ name, type }) =>
    old.some((field) => field.name === name && sameStorage(field.type, type)),
  );
  const stray = given.key?.find((name) => !schema.some((field) => field.name === name));
  if (stray !== undefined)
    throw failure(
      'usage',
      `${target.name} has no column "${stray}".`,
      suggest(
        stray,
        schema.map(({ name }) => name),
        'columns',
      ),
    );
  if (common.length === 0)
    throw failure(
      'usage',
      `${target.name} has no column that is as it was, so its rows cannot be compared.`,
      'Leave out --rows, or pick another job with --job.',
    );
  const unique = (job.plans[0]?.steps ?? []).flatMap((step) =>
    step.kind === 'audit' && step.name.startsWith('unique ') ? [step.name.slice('unique '.length).split(', ')] : [],
  );
  const key =
    [given.key, target.key, ...unique.reverse()].find((names) =>
      names?.every((name) => common.some((field) => field.name === name)),
    ) ?? [];

  const source: Source =
    target.format === 'table'
      ? { kind: 'table', name: target.name }
      : { kind: 'file', format: target.format, name: target.name, delimiter: delimiterOf(target.name) };
  const stored = [...common, ...(target.mode === 'history' ? [VALIDITY[1]] : [])].map(({ name, type }) => ({
    name,
    type: asStored(type),
  }));
  const request = {
    job: job.name,
    address,
    root: job.root,
    use: 'preview',
    runTime: loaded.runTime,
    signal: given.signal,
    log: loaded.log,
  } as const;
  return withSession(
    { ...request, sinks: [...job.outputs, { step: { kind: 'source', source, fields: stored, site: undefined } }] },
    async (session) => {
      await session.runChecks();
      const [fresh, published] = [
        session.loads.find((each) => each.target.name === target.name) as LoadStep,
        session.loads.at(-1) as LoadStep,
      ];
      // Both queries give their values in the form in which they are fetched.
      const fields = common.map(
        ({ name, type }): NamedField => ({ name, type: withNullable(dialect.fetch(variable(name, type)).type, true) }),
      );
      const keyFields = fields.filter(({ name }) => key.includes(name));
      const queries = rowDifference({
        dialect,
        target,
        fields,
        key: keyFields,
        fresh: fresh.sql,
        stored: published.sql,
      });
      const look = async (kind: keyof typeof queries): Promise<{ count: number; rows: string[] }> =>
        session.during({ ...fresh, title: `compare the rows of ${target.name}` }, async () => {
          const count = Number(
            (
              await session.engine.execute(print(sql`select count(*) from (${queries[kind]}) as found`, dialect))
            )[0]?.[0],
          );
          const sample = sql`select * from (${queries[kind]}) as found${keyFields.length > 0 ? sql` order by ${columnsOf(keyFields)}` : sql``} limit ${keyword(String(SAMPLE_ROWS))}`;
          const rows: string[] = [];
          for await (const batch of count > 0 ? session.engine.fetch(print(sample, dialect), common) : [])
            rows.push(...batch.map((row) => objectJson(row, common)));
          return { count, rows };
        });
      const [added, removed, changed] = [await look('added'), await look('removed'), await look('changed')];
      return {
        target: target.name,
        key,
        skipped: [...new Set([...schema, ...old].map(({ name }) => name))].filter(
          (name) => !common.some((field) => field.name === name),
        ),
        added: added.count,
        removed: removed.count,
        changed: changed.count,
        samples: {
          added: added.rows,
          removed: removed.rows,
          changed: changed.rows,
          was: changed.count > 0 ? (await look('was')).rows : [],
        },
      };
    },
  );
}
