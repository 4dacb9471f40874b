// The operations that work on one row at a time, or only on names and order.
import { describeType } from '../../dsl/data-type.ts';
import type { Operation, Order } from '../../dsl/step.ts';
import type { Span } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import { present } from '../expression/call.ts';
import { and, isNotNull, isNull } from '../expression/logic.ts';
import { Facts } from '../lift/facts.ts';
import { truthy } from '../lift/operands.ts';
import { POISON } from '../lift/value.ts';

import { type Expr, isLiteral } from '../terms/expr.ts';
import { isNested, mayBeNaN } from '../terms/types.ts';
import type { SortKey } from './nodes.ts';
import { type Planner, standIn } from './planner.ts';
import { readRow } from './read-row.ts';
import { bindFields, fieldNamed, fieldsFor, mapColumns, type Relation, requireUnique, withFields } from './relation.ts';

export type Of<Kind> = Extract<Operation, { kind: Kind }>;

export function planFilter(
  planner: Planner,
  input: Relation | undefined,
  { fn, accepts, site }: Of<'filter'>,
): Relation | undefined {
  const fields = accepts ? planner.accept(input, accepts, site) : input?.fields;
  if (!fields) return undefined;
  const rows = input && !accepts ? input : { ...standIn(fields), node: (input ?? standIn()).node };
  const condition = planner.liftOnRow(rows, site, fn, truthy);
  return input && condition ? keepWhere(input, condition) : input;
}

/** Filters, and notes which columns can no longer be null. */
export function keepWhere(input: Relation, condition: Expr): Relation {
  if (isLiteral(condition, true)) return input;
  const facts = new Facts();
  facts.assume(condition);
  const fields = mapColumns(input.fields, (expr) => (facts.decide(isNull(expr)) === false ? present(expr) : expr));
  return { ...input, node: { kind: 'filter', input: input.node, condition }, fields };
}

export function planMap(planner: Planner, input: Relation, { fn, returns, site }: Of<'map'>): Relation | undefined {
  const made = planner.liftOnRow(input, site, fn, (lifter, returned) => readRow(lifter, returned, returns));
  const fields = made ?? (returns && fieldsFor(bindFields(returns)));
  return fields && withFields(input, fields, returns);
}

export function planAdd(planner: Planner, input: Relation, { fn, site }: Of<'add'>): Relation | undefined {
  const added = planner.liftOnRow(input, site, fn, readRow);
  return added && withFields(input, new Map([...input.fields, ...added]));
}

export function planShaping(
  planner: Planner,
  input: Relation,
  operation: Of<'select' | 'drop' | 'rename' | 'describe' | 'dropNulls' | 'sort' | 'limit'>,
): Relation | undefined {
  const { site } = operation;
  const named = (names: readonly string[]): [string, Expr | typeof POISON][] =>
    names.map((name) => [name, planner.field(input, name, site)]);
  const all = [...input.fields];
  switch (operation.kind) {
    case 'select': {
      requireUnique(operation.names);
      const selected = named(operation.names);
      return operation.names.every((name) => input.fields.has(name)) ? withFields(input, new Map(selected)) : undefined;
    }
    case 'drop': {
      const dropped = new Map(named(operation.names));
      return withFields(input, new Map(all.filter(([name]) => !dropped.has(name))));
    }
    case 'rename': {
      const names = new Map(Object.entries(operation.names));
      const unknown = named([...names.keys()]).filter(([name]) => !input.fields.has(name));
      const renamed = [...all, ...unknown].map(([name, expr]) => [names.get(name) ?? name, expr] as const);
      requireUnique(renamed.map(([name]) => name));
      return withFields(input, new Map(renamed));
    }
    case 'describe': {
      const described = named(Object.keys(operation.descriptions)).flatMap(([name, expr]) =>
        expr === POISON ? [] : { name, type: expr.type, description: operation.descriptions[name] },
      );
      return withFields(input, input.fields, described);
    }
    case 'dropNulls': {
      const tested = operation.names.length > 0 ? named(operation.names) : all;
      return keepWhere(input, and(...tested.flatMap(([, expr]) => (expr === POISON ? [] : isNotNull(expr)))));
    }
    case 'sort':
      return { ...input, order: sortKeys(planner, input, operation.order, site) };
    case 'limit':
      requireCount(operation.count, 'limit');
      return { ...input, node: { kind: 'limit', input: input.node, order: input.order, count: operation.count } };
  }
}

export function requireCount(count: number, operation: string): void {
  if (!Number.isSafeInteger(count) || count < 0)
    throw new Problem('badArgument', `${operation}() cannot take ${count} rows.`, 'Give a whole number, 0 or more.');
}

export function planHint(planner: Planner, input: Relation, { hint, count, names, site }: Of<'hint'>): Relation {
  if (count !== undefined && !(Number.isSafeInteger(count) && count > 0))
    throw new Problem('badArgument', `There cannot be ${count} partitions.`, 'Give a whole number above 0.');
  const keys = names.map((name) => planner.field(input, name, site)).filter((expr) => expr !== POISON);
  return planner.options.dialect.hint
    ? { ...input, node: { kind: 'hint', input: input.node, hint, count, keys } }
    : input;
}

/** A problem is reported at the column's name in the call, or else at `span`. */
export function sortKeys(
  planner: Planner,
  input: Relation,
  order: Order,
  site: Operation['site'],
  span?: Span,
): SortKey[] {
  const keysOf = (name: string, direction: string): SortKey[] => {
    const expr = fieldNamed(input, name);
    const [, way, nulls] = /^(asc|desc)( nulls first)?$/.exec(direction) ?? [];
    if (!way)
      throw new Problem(
        'badArgument',
        `"${direction}" is not a direction.`,
        "Write 'asc' or 'desc', which put nulls last, or 'asc nulls first' or 'desc nulls first'.",
      );
    if (isNested(expr.type))
      throw new Problem(
        'wrongType',
        `"${name}" is ${describeType(expr.type)}, which has no order.`,
        'Sort by one of its parts.',
      );
    const key = { expr, descending: way === 'desc' };
    if (!nulls) return [key];
    if (!mayBeNaN(expr.type)) return [{ ...key, nullsFirst: true }];
    // With `nulls first` Trino puts NaN below all numbers, so a key of their own brings the nulls forward.
    return expr.type.nullable ? [{ ...key, expr: key.descending ? isNull(expr) : isNotNull(expr) }, key] : [key];
  };
  return Object.entries(order).flatMap(([name, direction]) =>
    span ? keysOf(name, direction) : (planner.attempt(site, [name], () => keysOf(name, direction)) ?? []),
  );
}
