import { posix } from 'node:path';
import type { NamedField } from '../../dsl/data-type.ts';
import type { Load, LoadFormat } from '../../dsl/loads.ts';
import { spanOfCall } from '../capture/captured.ts';
import type { NewTable, Target } from '../compiled-plan.ts';
import { Problem } from '../diagnostics/problem.ts';
import { bare, call, callAs } from '../expression/call.ts';
import { coalesce, ifElse } from '../expression/choose.ts';
import { constant } from '../expression/literals.ts';
import { hasPattern } from '../expression/logic.ts';
import { inInterval } from '../plan/in-interval.ts';
import type { Output, PlanNode, Query } from '../plan/nodes.ts';
import { partitionTerm } from '../plan/partition-terms.ts';
import type { Result } from '../plan/plan-load.ts';
import { definitionsOf, nodesOf } from '../plan/traverse.ts';
import { EXTENSIONS, layoutOf, withoutSlash } from '../sql/locations.ts';
import { type Expr, isCall } from '../terms/expr.ts';
import { STRING, withNullable } from '../terms/types.ts';
import type { Context } from './context.ts';

/** Texts that a partition folder cannot tell from null, on one engine or another. */
const LOST_IN_FOLDERS = ['', 'null', '__hive_default_partition__'];

export function targetOf(
  context: Context,
  { format, target, options }: Load<never>,
  schema: readonly NamedField[],
): Target {
  const { mode = 'replace', key, versioned, version, spreadsheet, sortBy, properties, location } = options;
  const { missing = 'keep', changedAt, compare, time, view, allow, delimiter, decimalMark, sheet } = options;
  const { interval } = context.options;
  const names = schema.map(({ name }) => name);
  const terms = (options.partitionBy ?? []).map((entry) => partitionTerm(entry, names));
  const hasTransform = terms.some(({ transform }) => transform);
  const partitionBy = hasTransform ? [] : (options.partitionBy ?? []);
  if (format !== 'table') checkExtension(format, target);
  const table: NewTable = {
    ...(hasTransform ? { partitioning: terms } : {}),
    ...(sortBy?.length && format === 'table' ? { sortBy } : {}),
    ...(properties ? { properties } : {}),
    ...(location === undefined ? {} : { location: withoutSlash(context.locate(location)) }),
  };
  return {
    format,
    name: target,
    location: format === 'table' ? target : context.locate(target),
    layout: layoutOf(format, target, partitionBy.length > 0),
    partitionBy,
    ...(mode === 'replace' ? {} : { mode, key }),
    ...(missing === 'keep' ? {} : { missing }),
    ...(changedAt === undefined ? {} : { changedAt }),
    ...(compare ? { compare } : {}),
    ...(time !== undefined && interval ? { interval: { time, start: interval.start, end: interval.end } } : {}),
    ...(view ? { view } : {}),
    ...(options.description ? { description: options.description } : {}),
    ...(allow?.length ? { allow } : {}),
    ...(spreadsheet ? { spreadsheet } : {}),
    ...(delimiter ? { delimiter } : {}),
    ...(decimalMark === ',' ? { decimalMark } : {}),
    ...(sheet ? { sheet } : {}),
    ...(versioned ? { versioned, version } : {}),
    ...(Object.keys(table).length > 0 ? { table } : {}),
  };
}

/** What people take for one file, beside the formats that etlc reads. */
const OTHER_EXTENSIONS = 'xls xlsb ods psv tab dat xml avro orc arrow feather parq pq gz bz2 xz zst zip'.split(' ');

/** Such a path would become a folder that is named like a file of another kind. */
function checkExtension(format: Exclude<LoadFormat, 'table'>, path: string): void {
  const extension = posix.extname(path).slice(1).toLowerCase();
  const own: readonly string[] = EXTENSIONS[format];
  const known: readonly string[] = [...Object.values(EXTENSIONS).flat(), ...OTHER_EXTENSIONS];
  if (known.includes(extension) && !own.includes(extension) && !path.endsWith('/'))
    throw new Problem(
      'badArgument',
      `This load writes ${format}, and cannot make the .${extension} file ${path}.`,
      `End the path in .${own[0]} for one file, or in / for a folder.`,
    );
}

/** The query with its columns in their declared types, and in the form that their destination needs. */
export function finishQuery(context: Context, { query, schema }: Result, load: Load<never> | undefined): Query {
  const { dialect, options } = context;
  const target = load && targetOf(context, load, schema);
  const definitions = definitionsById(query.input);
  const isExact = (expr: Expr): boolean => {
    const inner = bare(expr);
    if (inner.kind !== 'column') return isCall(inner, 'cast') || (isCall(inner, 'retype') && isExact(inner.args[0]));
    const definition = definitions.get(inner.column.id);
    return !definition || isExact(definition);
  };
  const outputs = query.outputs.map(({ name, expr }, at) => {
    const type = schema[at]?.type ?? expr.type;
    const exact =
      (options.rowsGoTo === 'node' && !target?.mode) || isExact(expr) || !dialect.drifts(type)
        ? expr
        : callAs('cast', [expr], type);
    if (load && target?.interval?.time === name)
      return { name, expr: guardInterval(context, exact, target.interval, load) };
    return {
      name,
      expr: load && target?.partitionBy.includes(name) ? guardPartition(context, exact, name, load) : exact,
    };
  });
  // Rows that are to join others keep their types until they have.
  const isFinal =
    target && options.rowsGoTo === 'targets' && !target.mode && !(target.versioned && target.layout === 'table');
  return {
    ...query,
    outputs: isFinal
      ? dialect.store(target.spreadsheet ? outputs.map((output) => asInert(output, target)) : outputs, target)
      : outputs,
  };
}

/** A spreadsheet runs a cell that starts so, even after spaces. */
const FORMULA = '^[\\t\\r\\n]|^\\s*[=+@＝＋－＠-]';

function asInert({ name, expr }: Output, { partitionBy }: Target): Output {
  if (partitionBy.includes(name)) return { name, expr };
  const quoted = call('concat', constant("'"), expr);
  return {
    name: new RegExp(FORMULA).test(name) ? `'${name}` : name,
    expr:
      expr.type.kind === 'string'
        ? ifElse(hasPattern(expr, FORMULA), quoted, expr, withNullable(STRING, expr.type.nullable))
        : expr,
  };
}

/** The query with its values in the form in which they reach Node whole. */
export function fetched({ dialect }: Context, query: Query): Query {
  return { ...query, outputs: query.outputs.map(({ name, expr }) => ({ name, expr: dialect.fetch(expr) })) };
}

/** A schema as plain JSON. */
export function plainSchema(schema: readonly NamedField[]): NamedField[] {
  return schema.map(({ name, type, description }) => ({
    name,
    type: JSON.parse(JSON.stringify(type, (key, value) => (key === 'default' ? undefined : value))),
    description,
  }));
}

/** A row outside the interval would be replaced by no later run, or twice. */
function guardInterval(
  context: Context,
  expr: Expr,
  interval: NonNullable<Target['interval']>,
  load: Load<never>,
): Expr {
  const prefix = context.fault({
    kind: 'interval',
    prefix: `A row for ${load.target} lies outside the interval: its ${interval.time} is `,
    place: context.place(spanOfCall(load.site, interval.time)),
  });
  const value = coalesce([callAs('cast', [expr], withNullable(STRING, expr.type.nullable)), constant('null')], STRING);
  return ifElse(
    inInterval(expr, interval),
    expr,
    callAs('fail', [call('concat', constant(prefix), value)], expr.type),
    expr.type,
  );
}

function guardPartition(context: Context, expr: Expr, name: string, load: Load<never>): Expr {
  const { type } = expr;
  const isLost = (value: string): boolean => LOST_IN_FOLDERS.includes(value.toLowerCase());
  if (context.dialect.keepsPartitionTexts && load.format === 'table' && !load.options.versioned) return expr;
  if (type.kind !== 'string' || type.values?.some(isLost) === false) return expr;
  const prefix = context.fault({
    kind: 'partition',
    prefix: `${load.target}, partition column ${name}: `,
    place: context.place(spanOfCall(load.site, name)),
  });
  const lost = call('in', call('lower', expr), ...LOST_IN_FOLDERS.map(constant));
  const message = call('concat', constant(`${prefix}a folder cannot tell from null the text "`), expr, constant('"'));
  return ifElse(lost, callAs('fail', [message], type), expr, type);
}

function definitionsById(root: PlanNode): Map<number, Expr> {
  // What comes from another query or from two is taken for computed.
  const computed = constant(null);
  const entriesOf = (node: PlanNode): (readonly [number, Expr])[] =>
    node.kind === 'shared'
      ? node.bindings.map(({ column }) => [column.id, computed])
      : definitionsOf(node).map(({ column, expr }) => [column.id, node.kind === 'combine' ? computed : expr]);
  return new Map(nodesOf(root).flatMap(entriesOf));
}
