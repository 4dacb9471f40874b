import { bare, call } from '../expression/call.ts';
import { and, conjunctsOf, isComparison, isNull, or } from '../expression/logic.ts';
import { rewriter } from '../expression/rewrite.ts';
import type { Join } from '../plan/nodes.ts';
import { nodesOf, reachableColumns } from '../plan/traverse.ts';
import { type Expr, isCall, literal } from '../terms/expr.ts';
import { isObjectType, mayBeNaN } from '../terms/types.ts';
import { columnsIn } from '../terms/visit.ts';
import { equalKeys, keyPairs } from './equal-keys.ts';
import { Definitions } from './partial-aggregates.ts';
import type { NodeRule } from './rule.ts';

/**
 * Some row with this key has another value, a greater or a lesser, just if its least or its greatest has. Grouping the
 * other side spares comparing every pair of a key. It pays only where most keys are asked for.
 */
export const compareWithExtremes: NodeRule<'join'> = {
  name: 'compare-with-extremes',
  on: ['join'],
  rewrite(join, { sizeOf }) {
    if (join.type !== 'semi' && join.type !== 'anti') return undefined;
    const [ours, theirs] = [sizeOf(join.left), sizeOf(join.right)];
    const asksForMost =
      ours && theirs ? ours.rows * 4 >= theirs.rows : !nodesOf(join.left).some(({ kind }) => kind === 'join');
    return asksForMost ? byExtremes(join) : undefined;
  },
};

function byExtremes(join: Join): Join | undefined {
  const [test, ...others] = conjunctsOf(join.condition).filter((term) => !equalKeys({ ...join, condition: term }));
  if (!test || others.length > 0 || keyPairs(join).length === 0) return undefined;
  const compared = isCall(test, 'not') ? test.args[0] : test;
  const isOrder = compared === test && test.kind === 'call' && isComparison(test.name) && test.name !== 'eq';
  const isUnlike = compared !== test && (isCall(compared, 'eq') || isCall(compared, 'same'));
  if (compared.kind !== 'call' || !(isOrder || isUnlike)) return undefined;
  const onRight = reachableColumns(join.right);
  const [value, another] = compared.args.filter((arg) => columnsIn([arg]).some(({ id }) => onRight.has(id)));
  if (
    !value ||
    another ||
    bare(value).kind !== 'column' ||
    isObjectType(value.type) ||
    compared.args.some(({ type }) => mayBeNaN(type))
  )
    return undefined;

  const [keys, extremes] = [new Definitions(), new Definitions()];
  const name = columnsIn([value])[0]?.name;
  const against = (other: Expr): Expr => rewriter((expr) => (expr === value ? other : undefined))(test);
  const options = (['min', 'max'] as const).map((end) =>
    against(extremes.columnFor(`${name}_${end}`, call(end, bare(value)), true)),
  );
  // To `!==` a null is a value too, and neither extreme.
  if (isCall(compared, 'same') && value.type.nullable)
    options.push(
      and(
        extremes.columnFor(`${name}_has_null`, call('anyTrue', isNull(value)), false),
        against(literal(null, value.type)),
      ),
    );
  const grouped = rewriter((expr) =>
    expr.kind === 'column' && onRight.has(expr.column.id) ? keys.columnFor(expr.column.name, expr) : undefined,
  );
  const matches = conjunctsOf(join.condition)
    .filter((term) => term !== test)
    .map(grouped);
  return {
    ...join,
    right: { kind: 'aggregate', input: join.right, keys: keys.all, aggregates: extremes.all },
    condition: and(...matches, or(...options)),
  };
}
