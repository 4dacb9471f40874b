// Subqueries in an expression. They become joins, or `has`, `lookup` and `row` of a constant.
import { aggregate } from './aggregates.ts';
import { arrow, atom, type Code, called, constant, infix, member, object, property, quoted } from './code.ts';
import { compare } from './comparisons.ts';
import { type Context, once } from './context.ts';
import { bindExpression, comparisonOf } from './expressions.ts';
import { planFrom, reads, type Source, sourceOf } from './from.ts';
import { grouped } from './groups.ts';
import { sidesOf } from './joins.ts';
import { and, conjunctsOf, isNull, or } from './logic.ts';
import { planSelect, type Result, translateQuery, withCtes } from './query.ts';
import { refuse } from './refusal.ts';
import { codeOf, isWithin, nameOf, type Relation, withColumns, withStep } from './relation.ts';
import type { Scope } from './scope.ts';
import { bindSelect, type Select } from './select.ts';
import {
  type Aggregate,
  call,
  find,
  isAggregate,
  isConstant,
  isWindow,
  NULL,
  type Term,
  typeOf,
  whole,
} from './terms.ts';
import type { QueryNode, SubqueryNode } from './tree.ts';

/** A subquery's rows, apart from the conditions that link them to the row outside. */
interface Opened {
  readonly source: Source;
  readonly rows: Relation;
  readonly links: readonly Term[];
  readonly values: readonly Term[];
}

export function subquery(node: SubqueryNode, scope: Scope, outside: Context): Term {
  const query = node.subquery.node;
  const context = withCtes(query, outside);
  const select = query.type === 'SELECT_NODE' ? bindSelect(query, scope, context) : undefined;
  const values = select?.outputs.map(({ term }) => term) ?? [];
  const isPlain =
    select?.distinctOn.length === 0 &&
    select.qualify.length === 0 &&
    find(values, (term) => isWindow(term) || term.kind === 'unnest').length === 0;
  if (node.subquery_type === 'SCALAR') {
    const isTotal =
      isPlain &&
      select.sets.length === 1 &&
      select.sets[0]?.length === 0 &&
      select.having.length === 0 &&
      select.limit !== 0;
    if (isTotal) return total(opened(select, context), context);
    return onlyValue(closed(select, query, outside, context), select?.limit === 1, context);
  }
  const rows =
    isPlain && select.sets.length === 0 && select.limit === undefined
      ? opened(select, context, node.subquery_type === 'EXISTS')
      : closed(select, query, outside, context);
  if (node.subquery_type === 'EXISTS') return exists(rows, [], context);
  if (node.subquery_type !== 'ANY' || !node.child) refuse('this kind of subquery');
  return any(bindExpression(node.child, scope, outside), node.comparison_type, rows, context);
}

function opened({ source, where, outputs }: Select, context: Context, ignoresValues = false): Opened {
  const isOuter = (term: Term): boolean => term.kind === 'column' && !reads(term, source);
  const links = where.filter((term) => find([term], isOuter).length > 0);
  const values = ignoresValues ? [] : outputs.map(({ term }) => term);
  return {
    source,
    links,
    values,
    rows: planFrom(
      source,
      where.filter((term) => !links.includes(term)),
      [...links, ...values],
      context,
    ),
  };
}

/** A subquery that is translated whole, and so cannot read the row outside. */
function closed(select: Select | undefined, query: QueryNode, outside: Context, context: Context): Opened {
  const { rows, columns }: Result = select ? planSelect(select, context, {}) : translateQuery(query, outside, {});
  const source = sourceOf({ code: rows.head, columns }, rows.label, context);
  return {
    source,
    rows: { ...source.rows, steps: rows.steps },
    links: [],
    values: source.columns.map(({ term }) => term),
  };
}

const onlyOne = ({ values: [value, other] }: Opened): Term =>
  value && !other ? value : refuse('a subquery of several columns');

/** Each link as a value of the subquery and the value outside that it equals. */
function keysOf({ source, rows }: Opened, links: readonly Term[]): [inner: Term, outer: Term][] {
  return links.map(
    (link) =>
      sidesOf(
        link,
        (side) => isWithin(side, rows),
        (side) => !reads(side, source),
      ) ?? refuse('a subquery that is linked to its row by more than equal keys'),
  );
}

function keyCode(rows: Relation, keys: readonly Term[], codes: readonly Code[]): string {
  const names = keys.map((key) => nameOf(rows, key));
  if (new Set(names).size < names.length) refuse('a subquery with two conditions on one key');
  return object(names.map((name, at) => [name, codes[at]?.text as string]));
}

function exists(inner: Opened, more: readonly Term[], context: Context): Term {
  const { source, rows } = inner;
  const conditions = [...inner.links, ...more.flatMap(conjunctsOf)];
  if (conditions.length === 0)
    return compare('>', total({ ...inner, values: [counted(context)] }, context), whole(0), context);
  const isOuter = (term: Term): boolean => !reads(term, source);
  const canAsk = conditions.every((link) => sidesOf(link, (side) => isWithin(side, rows), isOuter));
  const args = canAsk ? keysOf(inner, conditions).map(([, outer]) => outer) : find(conditions, isOuter, isConstant);
  const asked = once(() => {
    const keys = keysOf(inner, conditions).map(([key]) => key);
    const keyed = withColumns(rows, keys);
    return { keys, keyed, name: context.declare([`${rows.label} keys`], codeOf(keyed)) };
  });
  const write = (...codes: Code[]): Code => called(`${asked().name}.has`, keyCode(asked().keyed, asked().keys, codes));
  return call(`exists ${context.nextId()}`, args, typeOf('boolean'), write, {
    isNullable: () => false,
    match: { rows, conditions, type: 'semi' },
    name: `has_${rows.label}`,
  });
}

const counted = (context: Context, filter?: Term): Term =>
  aggregate({ name: 'count', args: [], isDistinct: false, filter, order: [] }, context);

/** `value in (…)` or `value < any (…)`. If no row passes, it is null where some comparison is. */
function any(value: Term, comparison: string, inner: Opened, context: Context): Term {
  const other = onlyOne(inner);
  const someRow = (filter?: Term): Term =>
    compare('>', total({ ...inner, values: [counted(context, filter)] }, context), whole(0), context);
  const isNeverNull = inner.rows.fields.get(other.key)?.nullable === false;
  const isUnknown =
    inner.links.length > 0
      ? exists(inner, [or(isNull(value), isNull(other))], context)
      : or(and(isNull(value), someRow()), ...(isNeverNull ? [] : [someRow(isNull(other))]));
  return or(exists(inner, [compare(comparisonOf(comparison), value, other, context)], context), and(isUnknown, NULL));
}

/** The value of a subquery that aggregates all its rows. What it does with its aggregates is computed outside. */
function total(inner: Opened, context: Context): Term {
  const value = onlyOne(inner);
  const pairs = keysOf(inner, inner.links);
  const [keys, outer] = [pairs.map(([key]) => key), pairs.map(([, term]) => term)];
  if (keys.some(isConstant)) refuse('a subquery with a condition on its row alone');
  const aggregates = find([value], isAggregate);
  const totals = grouped(inner.rows, [keys], aggregates, []);
  const name = once(() =>
    context.declare(
      [`${aggregates[0]?.name}${keys[0] ? ` by ${keys[0].name}` : ''}`, `${aggregates[0]?.name} of ${totals.label}`],
      codeOf(totals),
    ),
  );
  const id = context.nextId();
  const read = (term: Aggregate): Term => {
    const column = nameOf(totals, term);
    const write = (...codes: Code[]): Code => {
      if (keys.length === 0) return property(member(atom(name()), 'row'), column);
      const found = property({ ...called(`${name()}.lookup`, keyCode(totals, keys, codes)), nullable: true }, column);
      return term.isZeroOverNone ? infix('??', found, constant(0)) : found;
    };
    return call(`${term.key} of ${id}`, outer, term.type, write, {
      isNullable: () => !term.isZeroOverNone,
      name: term.name,
      isLoose: false,
    });
  };
  const outside = (term: Term): Term =>
    term.kind === 'aggregate'
      ? read(term)
      : find([term], isAggregate).length === 0
        ? term
        : { ...term, key: `${term.key} of ${id}`, args: term.args.map(outside) };
  return outside(value);
}

/** The value of a subquery that may give one row. As in SQL, a second fails the run. */
function onlyValue(inner: Opened, isLimited: boolean, context: Context): Term {
  const value = onlyOne(inner);
  const audit = [quoted(`one row for ${value.name}`), arrow(['g'], 'g.count() <= 1')];
  const rows = isLimited ? inner.rows : withStep(inner.rows, 'expectAggregate', audit);
  const unordered = { ...context, meaning: { ...context.meaning, hasCollation: undefined } };
  const only = aggregate({ name: 'max', args: [value], isDistinct: false, filter: undefined, order: [] }, unordered);
  return total({ ...inner, rows, values: [{ ...only, name: value.name }] }, context);
}
