import { spanOfCall } from '../capture/captured.ts';
import { Problem } from '../diagnostics/problem.ts';
import { suggest } from '../diagnostics/suggest.ts';
import { bare, call } from '../expression/call.ts';
import { constant } from '../expression/literals.ts';
import { invoke } from '../lift/calls.ts';
import { equals } from '../lift/comparisons.ts';
import { type Fields, lift, liftOwn } from '../lift/lift.ts';
import type { Builtin, Lifter } from '../lift/lifter.ts';
import { getMember } from '../lift/members.ts';
import { fixed } from '../lift/operands.ts';
import { POISON, Poisoned, Sym, symbolic, type Value } from '../lift/value.ts';
import { type Expr, newColumn, ref } from '../terms/expr.ts';
import { withNullable } from '../terms/types.ts';
import { type Aggregation, groupValue } from './group-value.ts';
import type { Aggregate, Definition } from './nodes.ts';
import type { Of } from './plan-rows.ts';
import type { Planner } from './planner.ts';
import { readRow } from './read-row.ts';
import { define, fieldsFor, type Relation, requireUnique, withFields } from './relation.ts';

export function planGroup(
  planner: Planner,
  input: Relation,
  { keys: names, sets, fn, pivot, site }: Of<'group'>,
  /** Makes columns of the function's result. `used` gives the aggregates so far. */
  read: (lifter: Lifter, returned: Value, used: () => Definition[]) => Fields = (lifter, returned) =>
    readRow(lifter, returned),
): Relation | undefined {
  const given: Fields = new Map(names.map((name) => [name, planner.field(input, name, site)]));
  const { keys, fields: keyFields } = sets ? keysOfSets(given, sets) : keysOf(given);
  const aggregates = new Map<Expr, Definition>();
  const collect = (expr: Expr, nullable: boolean): Expr => {
    const known = aggregates.get(expr) ?? {
      column: newColumn(expr.kind === 'call' ? expr.name : 'value', withNullable(expr.type, nullable)),
      expr,
    };
    aggregates.set(expr, known);
    return ref(known.column);
  };
  const aggregation = { planner, input, collect, neverEmpty: (sets ?? [names]).every((set) => set.length > 0) };
  const isTotal: Builtin = (lifter, _, [key]) => {
    const name = fixed<string>(lifter, key, 'The key');
    if (!names.includes(name))
      throw new Problem(
        'badArgument',
        `"${name}" is not a key of this grouping.`,
        suggest(String(name), names, 'keys'),
      );
    return sets?.some((set) => !set.includes(name))
      ? new Sym(collect(call('isTotal', constant(names.indexOf(name))), false))
      : false;
  };
  const span = spanOfCall(site);
  const { result, failures } = pivot
    ? liftOwn(planner, span, (lifter) => readRow(lifter, pivoted(lifter, aggregation, pivot, fn)))
    : lift(planner, {
        fn,
        span,
        args: (lifter) => [groupValue(lifter, aggregation, [], sets ? { isTotal } : {})],
        read: (lifter, returned) => read(lifter, returned, () => [...aggregates.values()]),
      });
  if (!result || !names.every((name) => input.fields.has(name))) return undefined;
  requireUnique([...names, ...result.keys()]);

  const node: Aggregate = {
    kind: 'aggregate',
    input: input.node,
    keys,
    aggregates: nameAfterFields([...aggregates.values()], result),
    ...(sets && names.length > 0 ? { sets: sets.map((set) => set.map((name) => names.indexOf(name))) } : {}),
  };
  planner.guard(node, failures);
  return withFields({ ...input, node, order: [] }, new Map([...keyFields, ...result]));
}

function pivoted(
  lifter: Lifter,
  aggregation: Aggregation,
  { column, values }: NonNullable<Of<'group'>['pivot']>,
  fn: Value,
): Value {
  requireUnique(values.map(String));
  const cell = (value: Value): Value => {
    const hasValue = lifter.intrinsic((_, __, [row]) =>
      symbolic(equals(lifter, getMember(lifter, row, column), value, true)),
    );
    return invoke(lifter, fn, undefined, [groupValue(lifter, aggregation, [hasValue])]);
  };
  return lifter.own(Object.fromEntries(values.map((value) => [String(value), cell(value)])));
}

export function planDistinct(input: Relation): Relation {
  const { keys, fields } = keysOf(input.fields);
  const columns = new Map(keys.map(({ column, expr }) => [bare(expr), ref(column)]));
  const order = input.order.flatMap((key) => {
    const column = columns.get(bare(key.expr));
    return column ? { ...key, expr: column } : [];
  });
  return {
    ...input,
    node: { kind: 'aggregate', input: input.node, keys, aggregates: [] },
    fields,
    order: order.length === input.order.length ? order : [],
  };
}

function keysOf(given: Fields): { keys: Definition[]; fields: Fields } {
  const keys = new Map<Expr, Definition>();
  const fields = new Map<string, Expr | typeof POISON>();
  for (const [name, expr] of given) {
    if (expr !== POISON && !keys.has(expr)) keys.set(expr, define(name, expr));
    fields.set(name, expr === POISON ? POISON : ref((keys.get(expr) as Definition).column));
  }
  return { keys: [...keys.values()], fields };
}

function keysOfSets(given: Fields, sets: readonly (readonly string[])[]): { keys: Definition[]; fields: Fields } {
  for (const set of sets) requireUnique(set);
  const spelt = sets.map((set) => JSON.stringify(set.toSorted()));
  const repeated = spelt.find((set, at) => spelt.indexOf(set) < at);
  if (repeated !== undefined)
    throw new Problem('badArgument', `The keys ${repeated} are listed twice.`, 'List each set once.');
  const keys = [...given].map(([name, expr]) => {
    if (expr === POISON) throw new Poisoned();
    const nullable = expr.type.nullable || sets.some((set) => !set.includes(name));
    return { column: newColumn(name, withNullable(expr.type, nullable)), expr };
  });
  return { keys, fields: fieldsFor(keys) };
}

/** An aggregate gets the name of the first field that uses it, for when the SQL must name it. */
export function nameAfterFields<D extends Definition>(definitions: readonly D[], fields: Fields): D[] {
  const names = new Map<number, string>();
  const note = (expr: Expr, name: string, depth: number): void => {
    if (expr.kind === 'column' && (depth === 0 || !names.has(expr.column.id))) names.set(expr.column.id, name);
    if (expr.kind === 'call' && depth < 3) for (const arg of expr.args) note(arg, name, depth + 1);
  };
  for (const [name, expr] of fields) if (expr !== POISON) note(expr, name, 0);
  return definitions.map((definition) => ({
    ...definition,
    column: { ...definition.column, name: names.get(definition.column.id) ?? definition.column.name },
  }));
}
