import { describeType } from '../../dsl/data-type.ts';
import type { JoinDescription } from '../../dsl/step.ts';
import { Problem } from '../diagnostics/problem.ts';
import { bare, call } from '../expression/call.ts';
import { onlyWhen } from '../expression/choose.ts';
import { convert } from '../expression/convert.ts';
import { and, isNotNull } from '../expression/logic.ts';
import { asTime } from '../expression/time-columns.ts';
import { notNaN } from '../lift/operands.ts';
import { POISON } from '../lift/value.ts';
import { type Call, type Expr, ref } from '../terms/expr.ts';
import { isNested, isNumeric, mayBeNaN, sameStorage, TIMESTAMP, unify, withNullable } from '../terms/types.ts';
import type { Definition } from './nodes.ts';
import type { Planner } from './planner.ts';
import { define, type Relation } from './relation.ts';

type Pair<T> = readonly [left: T, right: T];

export interface AsOfCondition {
  /** With the columns that the condition needs. */
  readonly sides: Pair<Relation>;
  readonly condition: Expr;
  /** That the columns which it compares are not null. */
  readonly presence: Expr;
  readonly ties: readonly Expr[];
}

/** It is `left = right` for each key and `left >= right` for the time, all of plain columns of one type, with no NaN. */
export function asOfCondition(
  planner: Planner,
  sides: Pair<Relation>,
  { on, asOf = {}, site }: JoinDescription,
): AsOfCondition | undefined {
  const added: Pair<Definition[]> = [[], []];
  const compared = new Set<Expr>();
  const term = (name: 'eq' | 'ge', names: Pair<string>): Expr | undefined => {
    const given = [planner.field(sides[0], names[0], site), planner.field(sides[1], names[1], site)] as const;
    if (given[0] === POISON || given[1] === POISON) return undefined;
    compared.add(bare(given[1]));
    const columnOf = (expr: Expr, side: number): Expr => {
      if (bare(expr).kind === 'column' && planner.scalars.keysIn([expr]).length === 0) return bare(expr);
      const definition = define(names[side] as string, expr);
      added[side]?.push(definition);
      return ref(definition.column);
    };
    return planner.attempt(site, [names[0]], () =>
      call(name, ...ofOneType(given as Pair<Expr>, names, name === 'ge').map(columnOf)),
    );
  };
  const terms = [
    ...Object.entries(on).map((names) => term('eq', names)),
    ...Object.entries(asOf).map((names) => term('ge', names)),
  ];
  if (terms.includes(undefined)) return undefined;
  const extended = (side: 0 | 1): Relation =>
    added[side].length === 0
      ? sides[side]
      : { ...sides[side], node: { kind: 'compute', input: sides[side].node, definitions: added[side] } };
  const others = [...sides[1].fields.values()].flatMap((expr) => (expr === POISON ? [] : bare(expr)));
  return {
    sides: [extended(0), extended(1)],
    condition: and(...(terms as Expr[])),
    presence: and(...(terms as Call[]).flatMap(({ args }) => args.map(isNotNull))),
    ties: [...new Set(others)].filter((expr) => !compared.has(expr)),
  };
}

function ofOneType([first, second]: Pair<Expr>, names: Pair<string>, isTime: boolean): Expr[] {
  const [left, right] = [asTime(first, second.type), asTime(second, first.type)];
  const areAll = (kinds: RegExp): boolean => kinds.test(left.type.kind) && kinds.test(right.type.kind);
  const areNumbers = isNumeric(left.type) && isNumeric(right.type);
  const isAlike = left.type.kind === right.type.kind && !isNested(left.type);
  const mixesDays = isTime && !isAlike && areAll(/^(date|timestamp)$/);
  const fits = areNumbers || (isAlike && (!isTime || areAll(/^(date|time|timestamp)$/)));
  const type = mixesDays ? TIMESTAMP : fits ? unify(left.type, right.type) : undefined;
  if (!type) {
    const [a, b] = [first, second].map((key, at) => `"${names[at]}" is ${describeType(key.type)}`);
    throw new Problem(
      'joinKeys',
      `These ${isTime ? 'times cannot be compared' : 'keys cannot be matched'}: ${a}, and ${b}.`,
      isTime
        ? 'Make both dates or timestamps, or both numbers.'
        : 'Convert one of them before the join, or declare both with one type.',
    );
  }
  return [left, right].map((expr) => {
    const value = sameStorage(expr.type, type) ? expr : convert(expr, withNullable(type, expr.type.nullable));
    return mayBeNaN(expr.type) ? onlyWhen(notNaN(value), value) : value;
  });
}
