import type { Audit } from '../../dsl/audit.ts';
import type { CallSite } from '../../dsl/call-site.ts';
import type { Load } from '../../dsl/loads.ts';
import { Problem } from '../diagnostics/problem.ts';
import { bare, call } from '../expression/call.ts';
import { coalesce } from '../expression/choose.ts';
import { constant } from '../expression/literals.ts';
import { and, compare, isNotNull, isNull, not } from '../expression/logic.ts';
import { truthy } from '../lift/operands.ts';
import { POISON } from '../lift/value.ts';
import { type Expr, newColumn, ref } from '../terms/expr.ts';
import { BOOLEAN, isNested, LONG, withNullable } from '../terms/types.ts';
import { Names } from './names.ts';
import type { Aggregate, Windowed } from './nodes.ts';
import { planCombine } from './plan-combine.ts';
import { planDistinct, planGroup } from './plan-group.ts';
import { keysMatch } from './plan-join.ts';
import { failingMeasure } from './plan-measure.ts';
import { keepWhere, type Of } from './plan-rows.ts';
import type { Planner } from './planner.ts';
import { define, fieldNamed, type Relation, relationOf, withFields } from './relation.ts';

export interface PlannedAudit extends Audit {
  readonly site: CallSite | undefined;
  /** One row, whose `failures` is the number of rows that fail. */
  readonly count: Relation;
  /** What is shown of them. */
  readonly sample: Relation;
  /** Set where the audit is a load's own, and not the job's. */
  readonly keyOf?: string;
  readonly isOfAggregates?: true | undefined;
}

type AuditQueries = Pick<PlannedAudit, 'count' | 'sample'>;

const queriesOf = (failing: Relation): AuditQueries => ({ count: total(failing, call('countRows')), sample: failing });

/** Rows that the job does not return but still writes. */
export interface SideLoad {
  readonly rows: Relation;
  readonly load: Load<never>;
}

/** Rows with all their columns, and the test that the bad ones pass. */
interface AuditedRows {
  readonly rows: Relation;
  readonly isBad: Expr;
}

export function planAudit(
  planner: Planner,
  input: Relation,
  other: Relation | undefined,
  operation: Of<'expect'>,
): Relation {
  const { audit, site } = operation;
  const isOfAggregates = operation.about === 'aggregates' || operation.about === 'measure' || undefined;
  const note = (queries: AuditQueries | undefined): Relation => {
    if (queries) planner.audits.set(operation, { ...audit, site, ...queries, isOfAggregates });
    return input;
  };
  if (operation.about === 'aggregates') return note(aggregateQueries(planner, input, operation));
  if (operation.about === 'measure') return note(queriesOf(failingMeasure(input, operation.measure)));
  if (operation.about === 'present')
    return note(queriesOf(keepWhere(input, isNull(fieldNamed(input, operation.name)))));
  if (operation.about === 'unique' && operation.skipsNulls) {
    const name = operation.names[0] as string;
    return note(duplicateQueries(planner, keepWhere(input, isNotNull(fieldNamed(input, name))), [name], site));
  }
  const judged =
    operation.about === 'rows'
      ? auditRows(planner, input, operation)
      : operation.about === 'unique'
        ? auditUnique(input, keysOf(planner, input, operation.names, site))
        : other && auditReferences(planner, input, other, operation);
  if (!judged) return input;
  const failing = keepWhere(judged.rows, judged.isBad);
  const isNew = !planner.audits.has(operation);
  note(operation.about === 'unique' ? duplicateQueries(planner, input, operation.names, site) : queriesOf(failing));
  if (audit.onFailure === 'fail' && operation.about === 'unique' && !planner.options.skipsAudits)
    return withKey(input, keysOf(planner, input, operation.names, site));
  if (audit.onFailure === 'fail' || audit.onFailure === 'warn') return input;
  if (audit.onFailure !== 'drop' && isNew) {
    const reason = new Names(failing.fields.keys()).take('reason');
    addSideLoad(
      planner,
      withFields(failing, new Map([...failing.fields, [reason, constant(audit.name)]])),
      audit.onFailure,
    );
  }
  return keepWhere(judged.rows, not(judged.isBad));
}

/** Only the rows after an audit have its key, so that the audit's own query cannot count on it. */
function withKey(rows: Relation, key: ReadonlyMap<string, Expr>): Relation {
  const { node } = rows;
  if (node.kind !== 'shared') return rows;
  const outputs = [...key.values()].flatMap(
    (expr) => node.bindings.find(({ column }) => ref(column) === bare(expr))?.output ?? [],
  );
  return outputs.length < key.size ? rows : { ...rows, node: { ...node, audited: [...(node.audited ?? []), outputs] } };
}

/** Several audits may send their rows to one target. */
export function addSideLoad(planner: Planner, rows: Relation, load: Load<never>): void {
  const key = `${load.format} ${load.target}`;
  const earlier = planner.sideLoads.get(key);
  const all = earlier ? planCombine(earlier.rows, rows, { how: 'union' }) : rows;
  planner.sideLoads.set(key, { rows: all, load: earlier?.load ?? load });
}

/** Counts the rows that share a key, and shows the keys. Null is a value like any other. */
export function duplicateQueries(
  planner: Planner,
  input: Relation,
  names: readonly string[],
  site: CallSite | undefined,
): AuditQueries {
  const keys = [...keysOf(planner, input, names, site)].map(([name, expr]) => define(name, expr));
  const count = define(new Names(keys.map(({ column }) => column.name)).take('rows'), call('countRows'));
  const node: Aggregate = { kind: 'aggregate', input: input.node, keys, aggregates: [count] };
  const rows = ref(count.column);
  const repeated = keepWhere(relationOf(node, [...keys, count]), compare('gt', rows, constant(1)));
  return {
    count: total(repeated, call('sum', rows)),
    sample: { ...repeated, order: [{ expr: rows, descending: true }] },
  };
}

export function planMetrics(planner: Planner, input: Relation, operation: Of<'metrics'>): Relation {
  const { fn, site } = operation;
  const values = planGroup(planner, input, { kind: 'group', keys: [], fn, site });
  if (!values || planner.metrics.has(operation)) return input;
  for (const [name, expr] of values.fields) {
    if (expr !== POISON && isNested(expr.type))
      throw new Problem(
        'wrongType',
        `The metric "${name}" is an array or a struct.`,
        'Give a number, a text, a time or a boolean.',
      );
    if ([...planner.metrics.values()].some((other) => other.values.fields.has(name)))
      throw new Problem('duplicateColumn', `This job has two metrics named "${name}".`, 'Rename one of them.');
  }
  planner.metrics.set(operation, { values, site });
  return input;
}

/** With no names, the whole row is the key. */
function keysOf(
  planner: Planner,
  input: Relation,
  names: readonly string[],
  site: CallSite | undefined,
): Map<string, Expr> {
  const keys = (names.length > 0 ? names : [...input.fields.keys()]).map(
    (name) => [name, planner.field(input, name, site)] as const,
  );
  return new Map(keys.flatMap(([name, expr]) => (expr === POISON ? [] : [[name, expr] as const])));
}

function total(rows: Relation, aggregate: Expr): Relation {
  const column = newColumn('failures', withNullable(LONG, aggregate.type.nullable));
  const node: Aggregate = { kind: 'aggregate', input: rows.node, keys: [], aggregates: [{ column, expr: aggregate }] };
  return withFields({ ...rows, node, order: [] }, new Map([['failures', coalesce([ref(column), constant(0)], LONG)]]));
}

function auditRows(
  planner: Planner,
  rows: Relation,
  { fn, site }: Of<'expect'> & { about: 'rows' },
): AuditedRows | undefined {
  const passes = planner.liftOnRow(rows, site, fn, truthy);
  return passes && { rows, isBad: not(passes) };
}

/** Every row of a repeated key is bad, so that no winner is picked. */
function auditUnique(input: Relation, keys: ReadonlyMap<string, Expr>): AuditedRows {
  const count = { ...define('same_key', call('countRows')), order: [] };
  const node: Windowed = { kind: 'window', input: input.node, partitionBy: [...keys.values()], definitions: [count] };
  return { rows: { ...input, node }, isBad: compare('gt', ref(count.column), constant(1)) };
}

/** A row with a null in its key refers to nothing, and passes. */
function auditReferences(
  planner: Planner,
  input: Relation,
  other: Relation,
  { on, site }: Of<'expect'> & { about: 'references' },
): AuditedRows | undefined {
  const [own, theirs] = [
    keysOf(planner, input, Object.keys(on), site),
    keysOf(planner, other, Object.values(on), site),
  ];
  if (Object.entries(on).some(([left, right]) => !own.has(left) || !theirs.has(right))) return undefined;
  const known = planDistinct({ ...other, fields: theirs });
  const found = newColumn('found', BOOLEAN);
  const matchMarker = { ...found, type: withNullable(BOOLEAN, true) };
  const matches = Object.entries(on).map((names) =>
    keysMatch([fieldNamed(input, names[0]), fieldNamed(known, names[1])], names),
  );
  const right = { kind: 'compute', input: known.node, definitions: [{ column: found, expr: constant(true) }] } as const;
  return {
    rows: {
      ...input,
      node: { kind: 'join', type: 'left', left: input.node, right, condition: and(...matches), matchMarker },
    },
    isBad: and(isNull(ref(matchMarker)), ...[...own.values()].map(isNotNull)),
  };
}

/** The sample is the aggregates that the condition used. */
function aggregateQueries(
  planner: Planner,
  input: Relation,
  { fn, site, audit }: Of<'expect'> & { about: 'aggregates' },
): AuditQueries | undefined {
  if (audit.onFailure !== 'fail' && audit.onFailure !== 'warn')
    throw new Problem(
      'badArgument',
      'A condition on aggregates has no rows to drop.',
      "Use onFailure: 'fail' or 'warn'.",
    );
  let aggregates: Aggregate['aggregates'] = [];
  const verdict = planGroup(planner, input, { kind: 'group', keys: [], fn, site }, (lifter, returned, used) => {
    const passes = truthy(lifter, returned);
    aggregates = used();
    return new Map([['passes', passes]]);
  });
  if (!verdict) return undefined;
  const failing = keepWhere(verdict, not(fieldNamed(verdict, 'passes')));
  const names = new Names();
  const shown = aggregates.map(
    ({ column }) => [names.take(column.name.replace('countRows', 'count')), ref(column)] as const,
  );
  return { ...queriesOf(failing), sample: shown.length > 0 ? { ...failing, fields: new Map(shown) } : failing };
}
