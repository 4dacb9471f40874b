import { describeType } from '../../dsl/data-type.ts';
import type { JoinDescription } from '../../dsl/step.ts';
import { spanOfCall } from '../capture/captured.ts';
import { Problem } from '../diagnostics/problem.ts';
import { bare, call, present } from '../expression/call.ts';
import { align } from '../expression/convert.ts';
import { constant } from '../expression/literals.ts';
import { and, conjunctsOf, isNotNull, isNull, or } from '../expression/logic.ts';
import { asTime } from '../expression/time-columns.ts';
import { Facts } from '../lift/facts.ts';
import { type Fields, lift, rowValue } from '../lift/lift.ts';
import type { Lifter } from '../lift/lifter.ts';
import { getMember } from '../lift/members.ts';
import { isNullish, notNaN, truthy } from '../lift/operands.ts';
import { Choice, POISON, type Value } from '../lift/value.ts';
import { type Column, type Expr, isCall, newColumn, ref } from '../terms/expr.ts';
import { BOOLEAN, isNested, isNumeric, mayBeNaN, withNullable } from '../terms/types.ts';
import { columnsIn } from '../terms/visit.ts';
import { asOfCondition } from './as-of-condition.ts';
import type { Join } from './nodes.ts';
import type { Of } from './plan-rows.ts';
import { type Planner, standIn } from './planner.ts';
import { readRow } from './read-row.ts';
import { mapColumns, type Relation, withFields } from './relation.ts';
import { reachableColumns } from './traverse.ts';

type Pair<T> = readonly [left: T, right: T];

/** One side as the `select` function sees it. `matchMarker` is null where the side is missing. */
interface Side {
  readonly relation: Relation;
  readonly fields: Fields;
  readonly matchMarker?: Column;
}

export function planJoin(
  planner: Planner,
  left: Relation | undefined,
  right: Relation | undefined,
  { join, site }: Of<'join'>,
): Relation | undefined {
  const [first, second] = [left, right].map((input, at) => {
    const record = join.records?.[at];
    return record ? withFields(input ?? standIn(), planner.accept(input, record, site)) : input;
  });
  if (!first || !second) return undefined;
  const asOf = join.asOf && asOfCondition(planner, [first, second], join);
  if (join.asOf && !asOf) return undefined;
  const [a, b] = asOf?.sides ?? [first, second];
  const condition = asOf?.condition ?? joinCondition(planner, [a, b], join);
  const type = join.type === 'cross' ? 'inner' : join.type;
  if (type === 'semi' || type === 'anti')
    return { ...a, node: { kind: 'join', type, left: a.node, right: b.node, condition } };
  const presence = asOf?.presence ?? condition;
  const sides: Pair<Side> = [
    sideOf(a, type === 'right' || type === 'full', type === 'full' ? undefined : presence),
    sideOf(b, type === 'left' || type === 'full', type === 'full' ? undefined : presence),
  ];
  const node: Join = {
    kind: 'join',
    ...(asOf ? { type: type === 'left' ? 'leftAsOf' : 'asOf', ties: asOf.ties } : { type }),
    left: sides[0].relation.node,
    right: sides[1].relation.node,
    condition,
    matchMarker: sides[1].matchMarker,
  };
  const args = (lifter: Lifter): Value[] => {
    if (type === 'inner') lifter.flow.assume(impliedPresence(presence));
    if (type === 'full')
      lifter.flow.assume(or(...sides.map(({ matchMarker }) => isNotNull(ref(matchMarker as Column)))));
    return sides.map((side) => sideValue(lifter, side));
  };
  const unselected = (lifter: Lifter): Value => {
    const [left, right] = args(lifter);
    const keys = join.isShared ? Object.keys(join.on) : [];
    const isFlat = join.isShared || join.prefix !== undefined;
    return lifter.own(isFlat ? merged(lifter, sides, [left, right], keys, join.prefix ?? '') : { left, right });
  };
  const fields = join.select
    ? planner.lift(node, join.site, { fn: join.select, args, read: readRow })
    : planner.liftOwn(node, spanOfCall(join.site), (lifter) => readRow(lifter, unselected(lifter)));
  return (
    fields &&
    withFields(
      { node, fields: new Map([...a.fields, ...b.fields]), order: [], dropped: new Set([...a.dropped, ...b.dropped]) },
      fields,
    )
  );
}

/** The shared keys once, from whichever side is there, and the other columns of both. */
function merged(lifter: Lifter, sides: Pair<Side>, rows: Pair<Value>, keys: readonly string[], prefix: string): object {
  const { flow } = lifter;
  const column = (at: 0 | 1, name: string, otherwise: () => Value): Value =>
    flow.branch(isNullish(rows[at]), otherwise, () => getMember(lifter, rows[at], name));
  const [left, right] = sides.map(({ fields }) => [...fields.keys()]) as [string[], string[]];
  const others = right.filter((name) => !keys.includes(name));
  const clash = others.map((name) => prefix + name).find((name) => left.includes(name));
  if (clash !== undefined)
    throw new Problem(
      'duplicateColumn',
      `There would be two columns named "${clash}".`,
      "Rename or drop one of them, or give the join a prefix for the right side: prefix: 'other_'.",
    );
  return Object.fromEntries([
    ...left.map((name) => [
      name,
      column(0, name, () => (keys.includes(name) && right.includes(name) ? column(1, name, () => null) : null)),
    ]),
    ...others.map((name) => [prefix + name, column(1, name, () => null)]),
  ]);
}

function joinCondition(
  planner: Planner,
  sides: Pair<Relation>,
  { on, site }: Pick<JoinDescription, 'on' | 'site'>,
): Expr {
  if (typeof on !== 'function') {
    const pairs = Object.entries(on).map(([leftName, rightName]) => {
      const keys = [planner.field(sides[0], leftName, site), planner.field(sides[1], rightName, site)];
      return (
        (!keys.includes(POISON) &&
          planner.attempt(site, [leftName], () => keysMatch(keys as Expr[], [leftName, rightName]))) ||
        constant(true)
      );
    });
    return and(...pairs);
  }
  const args = (lifter: Lifter): Value[] => sides.map(({ fields, dropped }) => rowValue(lifter, fields, dropped));
  const { result, failures } = lift(planner, { fn: on, span: spanOfCall(site), args, read: truthy });
  for (const { span } of failures) {
    planner.diagnostics.push(
      new Problem(
        'unsupported',
        'A join condition cannot throw.',
        'Check each side in a filter or a mapping before the join.',
      ).toDiagnostic(span),
    );
  }
  const onLeft = reachableColumns(sides[0].node);
  const keys = result ? planner.scalars.keysIn([result]) : [];
  if (keys.some((columns) => new Set(columns.map(({ id }) => onLeft.has(id))).size > 1))
    throw new Problem(
      'unsupported',
      'In a join condition, the key of has() or lookup() must come from one side.',
      'Test it in a filter after the join.',
    );
  const [key] = result ? nullMatchingKeys(result, onLeft) : [];
  if (key) {
    const message = `This join matches a null "${key.name}" with every null on the other side, as === does and SQL's = does not. To leave those rows out, name the keys in on: { … }, or test for null first.`;
    planner.warnings.set(on, { message, span: spanOfCall(site, 'on') });
  }
  return result ?? constant(true);
}

/** Of each `===` between the two sides that both may pass by being null, the left column. */
function nullMatchingKeys(condition: Expr, onLeft: ReadonlySet<number>): Column[] {
  const facts = new Facts();
  facts.assume(condition);
  return conjunctsOf(condition).flatMap((term) => {
    if (!isCall(term, 'same') || term.args.some((side) => facts.decide(isNull(side)) === false)) return [];
    const columns = columnsIn([term]);
    const own = columns.filter(({ id }) => onLeft.has(id));
    return own.length < columns.length ? own : [];
  });
}

/** A relation as the optional side of a left join on `condition`. */
export function optionalSide(relation: Relation, condition: Expr): Required<Side> {
  return sideOf(relation, true, condition) as Required<Side>;
}

export function keysMatch(keys: readonly Expr[], names: readonly string[]): Expr {
  // A key that is always null has no type of its own, and matches nothing.
  if (keys.some(({ type }) => type.kind === 'null')) return constant(false);
  const [first, second] = keys as Pair<Expr>;
  const [left, right] = [asTime(first, second.type), asTime(second, first.type)];
  const alike = left.type.kind === right.type.kind || (isNumeric(left.type) && isNumeric(right.type));
  const aligned = alike && !isNested(left.type) ? align([left, right])?.exprs : undefined;
  if (!aligned) {
    const [a, b] = keys.map((key, at) => `"${names[at]}" is ${describeType(key.type)}`);
    throw new Problem(
      'joinKeys',
      `These keys cannot be matched: ${a}, and ${b}.`,
      'Convert one of them before the join, or declare both with one type.',
    );
  }
  return and(call('eq', ...aligned), mayBeNaN(left.type) && mayBeNaN(right.type) ? notNaN(left) : constant(true));
}

/** The columns that a condition cannot hold without. */
function impliedPresence(condition: Expr): Expr {
  return and(
    ...conjunctsOf(condition).map((term) =>
      !term.type.nullable ? term : isCall(term, 'eq') ? and(...term.args.map(isNotNull)) : constant(true),
    ),
  );
}

/** `matched` is given where the side only ever appears in rows that satisfy it. */
function sideOf(relation: Relation, isOptional: boolean, matched: Expr | undefined): Side {
  if (!isOptional) return { relation, fields: relation.fields };
  const facts = new Facts();
  if (matched) facts.assume(impliedPresence(matched));
  const isNeverNull = (expr: Expr): boolean => facts.decide(isNull(expr)) === false;
  const columnOf = (expr: Expr): Column => (bare(expr) as Expr & { column: Column }).column;
  const candidates = [...relation.fields.values()].filter(
    (expr): expr is Expr => expr !== POISON && isNeverNull(expr) && !isNested(expr.type),
  );
  // A key is read in any case, so using it as the match marker costs nothing.
  const keys = new Set(
    conjunctsOf(matched ?? constant(true)).flatMap((term) => (term.kind === 'call' ? term.args.map(bare) : [])),
  );
  const key = candidates.find((expr) => keys.has(bare(expr)));

  const marker = key ? undefined : newColumn('matched', BOOLEAN);
  const optional = ({ id, name, type }: Column): Column => ({ id, name, type: withNullable(type, true) });
  const matchMarker = optional(marker ?? columnOf(key as Expr));
  const seen = (expr: Expr): Expr => {
    const column = columnOf(expr);
    const outer = ref(column.id === matchMarker.id ? matchMarker : { ...optional(column), matchMarker });
    return isNeverNull(expr) ? present(outer) : outer;
  };
  return {
    relation: marker
      ? {
          ...relation,
          node: { kind: 'compute', input: relation.node, definitions: [{ column: marker, expr: constant(true) }] },
        }
      : relation,
    fields: mapColumns(relation.fields, seen),
    matchMarker,
  };
}

function sideValue(lifter: Lifter, { relation, fields, matchMarker }: Side): Value {
  const row = rowValue(lifter, fields, relation.dropped);
  return matchMarker ? new Choice([{ when: isNotNull(ref(matchMarker)), value: row }], null) : row;
}
