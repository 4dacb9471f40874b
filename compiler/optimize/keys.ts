// The columns that are proved to tell a tree's rows apart. Rows may depend on these, so no statistic has a part in them.

import { columnName } from '../../dsl/data-type.ts';
import { bare } from '../expression/call.ts';
import { conjunctsOf } from '../expression/logic.ts';
import type { Binding, Filter, Join, PlanNode, Scan, SharedRows } from '../plan/nodes.ts';
import type { FactsOf, SourceSchema } from '../plan/source-facts.ts';
import { memoized } from '../plan/traverse.ts';
import { type Expr, isCall, isLiteral } from '../terms/expr.ts';
import { isWhole, sameStorage } from '../terms/types.ts';
import { keyPairs } from './equal-keys.ts';
import { placesKept } from './places.ts';

/** The ids of columns in which no two rows are the same. Null counts as a value. With no column there is at most one row. */
type Key = readonly number[];

/** Whether no two rows of a tree are the same in these expressions. */
export type IsUnique = (node: PlanNode, exprs: readonly Expr[]) => boolean;

/** Joins and copies of columns multiply the keys, and the shortest are of most use. */
const MOST_KEYS = 6;

export function uniqueness(facts: FactsOf | undefined): IsUnique {
  const keysOf = memoized((node): readonly Key[] =>
    ofNode(node)
      .toSorted((a, b) => a.length - b.length)
      .slice(0, MOST_KEYS),
  );
  const isUnique: IsUnique = (node, exprs) => {
    const ids = exprs.map(idOf);
    return keysOf(node).some((key) => key.every((id) => ids.includes(id)));
  };
  const ofNode = (node: PlanNode): readonly Key[] => {
    switch (node.kind) {
      case 'scan':
        return ofConstraints(node, facts?.(node.source)?.schema);
      case 'shared':
        return ofShared(node, node.shared.isState ? [] : keysOf(node.shared.query.input));
      case 'aggregate':
        return node.sets ? [] : [node.keys.map(({ column }) => column.id)];
      case 'combine':
        return node.how === 'union' ? [] : [node.columns.map(({ column }) => column.id)];
      case 'join':
        return ofJoin(node);
      case 'filter':
        return [...keysOf(node.input), ...ofFirstRows(node)];
      case 'compute': {
        const copyOf = (id: number): number => node.definitions.find(({ expr }) => idOf(expr) === id)?.column.id ?? id;
        return keysOf(node.input).flatMap((key) =>
          key.some((id) => copyOf(id) !== id) ? [key.map(copyOf), key] : [key],
        );
      }
      case 'window':
      case 'limit':
      case 'hint':
        return keysOf(node.input);
      case 'values':
      case 'sql':
      case 'unnest':
        return [];
    }
  };
  const ofJoin = (join: Join): readonly Key[] => {
    const { type } = join;
    if (type === 'semi' || type === 'anti' || type === 'asOf' || type === 'leftAsOf') return keysOf(join.left);
    if (type === 'full') return [];
    const pairs = keyPairs(join);
    /** Those of a side that is never missing, and whose rows find one match at most. */
    const kept = (own: 'left' | 'right', other: 'left' | 'right'): readonly Key[] =>
      type !== other &&
      isUnique(
        join[other],
        pairs.map((pair) => pair[other]),
      )
        ? keysOf(join[own])
        : [];
    const both = keysOf(join.left).flatMap((left) => keysOf(join.right).map((right) => [...left, ...right]));
    return [...kept('left', 'right'), ...kept('right', 'left'), ...both];
  };
  return isUnique;
}

function idOf(expr: Expr): number | undefined {
  const inner = bare(expr);
  return inner.kind === 'column' ? inner.column.id : undefined;
}

/** The keys whose parts are all there. */
const whole = (keys: readonly (readonly (number | undefined)[])[]): Key[] =>
  keys.filter((key): key is Key => !key.includes(undefined));

/** A constraint lets nulls repeat, and a conversion or a default may make one value of two. */
function ofConstraints({ bindings }: Scan, schema: SourceSchema | undefined): Key[] {
  const idFor = (name: string): number | undefined => {
    const { type, isRequired } = schema?.columns.find((column) => column.name === name) ?? {};
    const isFaithful = ({ field }: Binding): boolean =>
      type !== undefined &&
      (isWhole(type) ? isWhole(field.type) : /string|date/.test(type.kind) && sameStorage(type, field.type));
    const isNamed = ({ field }: Binding): boolean =>
      columnName(field) === name ||
      (columnName(field).toLowerCase() === name.toLowerCase() &&
        schema?.columns.filter((column) => column.name.toLowerCase() === name.toLowerCase()).length === 1);
    return isRequired && bindings.find((each) => isNamed(each) && isFaithful(each))?.column.id;
  };
  return whole((schema?.keys ?? []).map((key) => key.map(idFor)));
}

function ofShared({ shared, bindings, audited = [] }: SharedRows, inside: readonly Key[]): Key[] {
  const outputOf = (id: number): string | undefined => shared.query.outputs.find(({ expr }) => idOf(expr) === id)?.name;
  const idFor = (name: string | undefined): number | undefined =>
    bindings.find(({ output }) => output === name)?.column.id;
  return whole([...audited, ...inside.map((key) => key.map(outputOf))].map((names) => names.map(idFor)));
}

/** The first row of each partition, or the rows that are alone in theirs. */
function ofFirstRows({ input: window, condition }: Filter): Key[] {
  if (window.kind !== 'window') return [];
  const isAlone = (term: Expr): boolean => {
    const test = isCall(term, 'not') ? term.args[0] : undefined;
    if (!test || !isCall(test, 'gt') || !isLiteral(test.args[1], 1)) return false;
    const count = window.definitions.find(({ column }) => column.id === idOf(test.args[0]));
    return count !== undefined && isCall(count.expr, 'countRows') && count.order.length === 0 && !count.frame;
  };
  const keepsOne = conjunctsOf(condition).some((term) => placesKept(term, window, ['rowNumber']) <= 1 || isAlone(term));
  return keepsOne ? whole([window.partitionBy.map(idOf)]) : [];
}
