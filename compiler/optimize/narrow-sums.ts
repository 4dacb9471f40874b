import { call, callAs } from '../expression/call.ts';
import { coalesce, onlyWhen } from '../expression/choose.ts';
import { isNull } from '../expression/logic.ts';
import { rewriter } from '../expression/rewrite.ts';
import { needsWidening } from '../functions/numbers.ts';
import type { Definition, PlanNode } from '../plan/nodes.ts';
import { mapNodes } from '../plan/traverse.ts';
import { DIALECTS } from '../sql/dialects.ts';
import { type Call, type Column, type Expr, isCall, newColumn, ref } from '../terms/expr.ts';
import { INT, is64Bit, NARROW_DECIMAL, withNullable } from '../terms/types.ts';
import { columnsIn, visitAll } from '../terms/visit.ts';
import type { Rule } from './rule.ts';

/** With more places, ordinary amounts would often overflow, and each overflow is slow. */
const MOST_PLACES = 6;

const NARROW = { add: 'narrowAdd', subtract: 'narrowSubtract', multiply: 'narrowMultiply' } as const;

/**
 * A product of decimals may need 128 bits, but hardly any does, and widening each row makes a sum four
 * times slower. So the rows that fit 64 bits are summed as they are, and only the others are widened.
 */
export const narrowSums: Rule = {
  name: 'narrow-sums',
  apply: (query, { engine }) =>
    DIALECTS[engine].hasNarrowDecimals ? { ...query, input: mapNodes(query.input, splitSums) } : query,
};

function splitSums(node: PlanNode): PlanNode {
  if (node.kind !== 'aggregate') return node;
  const attempts: Definition[] = [];
  const totals: Definition[] = [];
  const aggregates = node.aggregates.flatMap((definition) => {
    const { column, expr } = definition;
    if (!isCall(expr, 'sum') || !paysToNarrow(expr.args[0])) return definition;
    const [value] = expr.args;
    const narrow = newColumn(`${column.name}_term`, withNullable(value.type, true));
    attempts.push({
      column: narrow,
      expr: call('orNullOnOverflow', narrowed(value), ref(columnsIn([value])[0] as Column)),
    });
    const parts = [ref(narrow), onlyWhen(isNull(ref(narrow)), value)].map((terms, at) => ({
      column: newColumn(`${column.name}_${at === 0 ? 'fitting' : 'rest'}`, withNullable(column.type, true)),
      expr: call('sum', terms),
    }));
    const sums = parts.map((part) => ref(part.column));
    totals.push({ column, expr: coalesce([call('add', ...sums), ...sums], column.type) });
    return parts;
  });
  if (totals.length === 0) return node;
  return {
    kind: 'compute',
    definitions: totals,
    input: { ...node, aggregates, input: { kind: 'compute', input: node.input, definitions: attempts } },
  };
}

function paysToNarrow(value: Expr): boolean {
  if (value.type.kind !== 'decimal' || value.type.scale > MOST_PLACES || columnsIn([value]).length === 0) return false;
  const calls = visitAll([value]).filter((expr) => expr.kind === 'call');
  return (
    calls.some((each) => needsWidening(each) || isLongProduct(each)) &&
    !calls.some(({ name }) => name === 'unlessFailing' || name === 'custom' || name === 'lambda')
  );
}

/** DuckDB multiplies a decimal by a 64-bit number in 128 bits, however small that is. */
function isLongProduct({ name, type, args }: Call): boolean {
  const isShort = ({ type: own }: Expr): boolean => own.kind === 'decimal' && own.precision <= NARROW_DECIMAL;
  return name === 'multiply' && type.kind === 'decimal' && args.some(isShort) && args.some((arg) => is64Bit(arg.type));
}

function narrowed(value: Expr): Expr {
  return rewriter((expr, rewrite) => {
    if (expr.kind !== 'call' || !(expr.name in NARROW) || expr.type.kind !== 'decimal') return undefined;
    const args = expr.args.map((arg) =>
      isLongProduct(expr) && is64Bit(arg.type) ? callAs('cast', [arg], INT) : rewrite(arg),
    );
    return callAs(NARROW[expr.name as keyof typeof NARROW], args, expr.type);
  })(value);
}
