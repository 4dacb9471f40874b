import { compile, type PlanningContext } from '../../../compiler/entry/compiling.ts';
import { failure, Problem, suggest } from '../../../compiler/entry/errors.ts';
import type { ActualColumn, EngineKind, Target } from '../../../compiler/entry/plans.ts';
import { STRING, withNullable } from '../../../compiler/entry/plans.ts';
import { DIALECTS, Names, print, sqlTokens } from '../../../compiler/entry/statements.ts';
import type { DataType, NamedField } from '../../../dsl/data-type.ts';
import type { SourceStep, SqlForm } from '../../../dsl/step.ts';
import { withEngine } from '../../connect/connect.ts';
import { explaining } from '../../execute/explain-failure.ts';
import type { EngineOptions } from '../../execute/request.ts';
import { Sandbox } from '../../execute/sandbox/sandbox.ts';
import { placeOfTarget } from '../../execute/with-destinations.ts';
import { EngineError } from '../../ground/engine.ts';
import { ENGINE_TRAITS } from '../../ground/engine-traits.ts';
import { unreadMembers } from '../../ground/parse-type.ts';
import { sameName } from '../../ground/same-name.ts';
import type { Connected } from '../../ground/stores.ts';
import { type CheckedJob, ownLoads } from '../../project/job-planner.ts';
import { loadProject, type ProjectOptions } from '../../project/load-project.ts';
import type { Selection } from '../../project/selection.ts';
import { type Rows, streamedRows } from '../streamed-rows.ts';
import { type TableReference, tablesIn } from './job-names.ts';

export interface QueryOptions extends Omit<ProjectOptions, keyof Selection>, EngineOptions {
  /** The files or folders of the jobs; by default the working folder. */
  readonly paths?: readonly string[];
  /** A job that has been built in this sandbox is read there. */
  readonly sandbox?: string;
}

/** One load of a job. `output` is its key in what the plan returns. */
interface Published {
  readonly job: CheckedJob;
  readonly output: string | undefined;
  readonly target: Target;
}

const JOB = 'query';
const TEXT = withNullable(STRING, true);
const WIDE: DataType = { kind: 'decimal', precision: 38, scale: 0, nullable: true };

/**
 * Runs one query of SQL, in which a job's name is what that job has published. It writes nothing.
 *
 * @example
 * for await (const row of await query('select count(*) as sales from revenue')) console.log(row);
 */
export async function query(sql: string, options: QueryOptions = {}): Promise<Rows> {
  const { paths = ['.'], signal, onProgress } = options;
  const loaded = await loadProject(paths, [options.engine], { ...options, needsPeers: true });
  const { project, engines, graph, secrets, runTime, log } = loaded;
  const { root } = project;
  const { kind, session } = engines[0];
  const address = { ...engines[0], session: { ...ENGINE_TRAITS[kind].keepingInnerOrder, ...session } };
  const dialect = DIALECTS[kind];

  // Each job becomes a step of `with`, under the name that the query has for it.
  let text = oneQuery(sql, kind);
  const read = new Map<string, Published>();
  for (const reference of tablesIn(text, kind).toReversed()) {
    const found = publishedAs(reference, graph.jobs);
    if (!found) continue;
    const name = dialect.quoteIdentifier(reference.name.toLowerCase());
    read.set(name, found);
    text = text.slice(0, reference.start) + name + text.slice(reference.end);
  }
  const jobs = [...new Set([...read.values()].map(({ job }) => job))];
  const sandbox =
    options.sandbox === undefined
      ? undefined
      : await Sandbox.open(options.sandbox, loaded, { jobs, writes: false, signal });
  const nameOf = (name: string, isTable: boolean): string => sandbox?.builtAs({ name, isTable }) ?? name;
  const context: PlanningContext = {
    targetsOfJob: jobs[0]?.bound.targetsOfJob,
    redirect: { source: (name, isTable) => (isTable ? name : nameOf(name, false)), target: (name) => name },
  };

  const values: SqlForm['values'][number][] = [];
  const stepOf = (select: string, fields: readonly NamedField[]): SourceStep => {
    const opening = [...read.keys()].map((name, at) => `${at > 0 ? '),' : 'with'} ${name} as (select * from `);
    const forms = {
      [kind]: { fragments: [...opening, `${read.size > 0 ? ')\n' : ''}${select}`].map(asWritten), values },
    };
    return { kind: 'source', source: { kind: 'sql', name: JOB, reads: [], forms }, fields, site: undefined };
  };
  const describe = async (engine: Connected): Promise<ActualColumn[]> => {
    for (const each of read.values()) {
      const { layout, name } = each.target;
      const place = placeOfTarget({ address, root }, { layout, name: nameOf(name, layout === 'table') });
      if (!(await (await engine.stores.destination(place)).exists()))
        throw new Problem('source', `Job "${each.job.name}" has not published ${name}.`, 'Run it first.');
      values.push({ step: layout === 'table' ? await tableStep(engine, place.name) : jobStep(each) });
    }
    const step = stepOf(`select * from (${text}\n) as answer`, [{ name: 'any', type: TEXT }]);
    const { queries } = compile(JOB, [{ step }], { ...context, engine: kind, root, server: engine.server });
    return engine.describe(queries?.[0]?.probe as string).catch((error: unknown) => {
      if (!(error instanceof EngineError)) throw error;
      const names = graph.jobs.map(({ name }) => name);
      const stray = tablesIn(sql, kind).find((each) => !publishedAs(each, graph.jobs))?.name;
      throw new Problem(
        'source',
        `The engine refuses the query: ${error.message.split('\n').slice(0, 3).join(' ')}`,
        stray !== undefined && error.message.includes(stray) ? suggest(stray, names, 'jobs') : 'Mend the SQL.',
      );
    });
  };
  const tables = [...read.values()].flatMap(({ target }) => (target.layout === 'table' ? target.name : []));
  const columns = await explaining({ job: JOB, engine: kind, root }, 'read the query', () =>
    withEngine(address, { readOnly: true, signal, tables }, describe),
  ).catch(secrets.rethrow);

  // By position, since a column may have no name, or that of another.
  const fields = columns.map((column, at) => ({
    name: `column_${at + 1}`,
    type: castOf(column) ?? (column.type as DataType),
  }));
  const list = fields.map(({ name, type }, at) =>
    castOf(columns[at] as ActualColumn) ? `cast(${name} as ${print(dialect.type(type), dialect)}) as ${name}` : name,
  );
  const aliases = fields.map(({ name }) => name).join(', ');
  const step = stepOf(`select ${list.join(', ')} from (${text}\n) as answer (${aliases})`, fields);
  const names = new Names();
  const schema = fields.map(({ type }, at) => ({ name: names.take(columns[at]?.name || `column_${at + 1}`), type }));

  const shown = Object.fromEntries(fields.map(({ name }, at) => [name, schema[at]?.name as string]));
  const sinks = [{ step: { kind: 'rename', names: shown, input: step, site: undefined } as const }];
  return streamedRows(
    { ...context, job: JOB, sinks, address, root, runTime, signal, onProgress, log },
    schema,
    secrets,
  );
}

/** Without its last semicolon. It is run inside parentheses, where no statement can stand that writes. */
function oneQuery(sql: string, engine: EngineKind): string {
  const tokens = sqlTokens(sql, engine).filter(({ kind }) => kind !== 'space' && kind !== 'comment');
  const [end] = tokens.at(-1)?.text === ';' ? tokens.splice(-1) : [];
  const isQuery = /^(select|with|from|values|table|describe|summarize|show|pivot|unpivot|\()$/i;
  let depth = 0;
  const leavesQuery = ({ text }: (typeof tokens)[number]): boolean => {
    depth += Number(text === '(') - Number(text === ')');
    return depth < 0 || text === ';';
  };
  if (!isQuery.test(tokens[0]?.text ?? '') || tokens.some(leavesQuery))
    throw failure('usage', 'This is not one query.', 'Give a single select. Only a job changes data.');
  return sql.slice(0, end?.index);
}

/** In sql`…` a backslash before a backtick is an escape. */
const asWritten = (text: string): string => text.replaceAll('`', '\\`');

/** `job` is its first load, and `job.name` a named one. */
function publishedAs({ name }: TableReference, jobs: readonly CheckedJob[]): Published | undefined {
  const all = jobs.flatMap((job) => {
    const outputs = job.bound.sinks.filter(({ load }) => load);
    return ownLoads(job).flatMap(({ target }, at) => {
      const output = outputs[at]?.name;
      const names = [...(at === 0 ? [job.name] : []), ...(output === undefined ? [] : [`${job.name}.${output}`])];
      return names.map((own) => ({ own, job, output, target }));
    });
  });
  return all.find(({ own }) => own === name) ?? all.find(({ own }) => sameName(own, name));
}

/** With the columns that it has, which may be more or other than those of the job's plan today. */
async function tableStep({ stores }: Connected, name: string): Promise<SourceStep> {
  const source = { kind: 'table', name } as const;
  const { schema } = await stores.inspect({ source, fields: [], declared: [] }, name);
  const fields = (schema?.columns ?? []).flatMap(({ name: column, type }) => (type ? { name: column, type } : []));
  return { kind: 'source', source, fields, site: undefined };
}

function jobStep({ job, output }: Published): SourceStep {
  const source = { kind: 'job', name: job.name, job: job.declared, output } as const;
  return { kind: 'source', source, fields: [], site: undefined };
}

/** The type to give a column that no field could hold whole. */
function castOf({ type, typeName }: ActualColumn): DataType | undefined {
  if (/^(u?hugeint|ubigint)$/.test(typeName)) return WIDE;
  return !type || type.kind === 'null' || unreadMembers(typeName).length > 0 ? TEXT : undefined;
}
