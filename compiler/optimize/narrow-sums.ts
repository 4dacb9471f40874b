import { columnName } from '../../dsl/data-type.ts';
import { bare, call, callAs } from '../expression/call.ts';
import { coalesce, onlyWhen } from '../expression/choose.ts';
import { constant } from '../expression/literals.ts';
import { isNull } from '../expression/logic.ts';
import { rewriter } from '../expression/rewrite.ts';
import { formOf } from '../functions/forms.ts';
import { needsWidening } from '../functions/numbers.ts';
import type { Definition, PlanNode, Scan } from '../plan/nodes.ts';
import { mapNodes, nodesOf } from '../plan/traverse.ts';
import type { Dialect } from '../sql/dialect.ts';
import { type Call, type Column, type Expr, isCall, newColumn, ref } from '../terms/expr.ts';
import { INT, INT_LIMIT, is64Bit, NARROW_DECIMAL, placesOf, withNullable } from '../terms/types.ts';
import { columnsIn, visitAll } from '../terms/visit.ts';
import type { QueryRule } from './rule.ts';

/** With more places, ordinary amounts would often overflow, and each overflow is slow. */
const MOST_PLACES = 6;

const NARROW = { add: 'narrowAdd', subtract: 'narrowSubtract', multiply: 'narrowMultiply' } as const;

/**
 * A product of decimals may need 128 bits, but hardly any does, and widening each row makes a sum four
 * times slower. So the rows that fit 64 bits are summed as they are, and only the others are widened.
 * Where the statistics of the files show that all fit, there are no others.
 */
export const narrowSums: QueryRule = {
  name: 'narrow-sums',
  isFor: ({ dialect }) => dialect.hasNarrowDecimals,
  on: ['aggregate'],
  apply(query, { dialect, facts }) {
    const bounds = new Map<number, number | undefined>();
    for (const node of nodesOf(query.input))
      for (const { column, field } of node.kind === 'scan' ? node.bindings : []) {
        const found = facts?.((node as Scan).source)?.statistics?.columns.get(columnName(field));
        bounds.set(column.id, field.default ? undefined : found?.bound);
      }
    return { ...query, input: mapNodes(query.input, (node) => splitSums(node, bounds, dialect)) };
  },
};

type Bounds = ReadonlyMap<number, number | undefined>;

/** How far from zero a value can be; NaN if that is not known, or if a step on the way may not fit 64 bits. */
function boundOf(given: Expr, bounds: Bounds, depth = 0): number {
  const expr = bare(given);
  if (expr.kind === 'literal') return Math.abs(Number(expr.value));
  if (expr.kind === 'column') return bounds.get(expr.column.id) ?? Number.NaN;
  if (expr.kind !== 'call' || !(expr.name in NARROW) || depth > 6) return Number.NaN;
  const [a, b] = expr.args.map((arg) => boundOf(arg, bounds, depth + 1)) as [number, number];
  const bound = expr.name === 'multiply' ? Math.max(a, b, a * b) : a + b;
  const fits =
    bound * 10 ** (placesOf(expr.type) ?? 0) < 10 ** (NARROW_DECIMAL - 1) &&
    !(isLongProduct(expr) && Math.max(a, b) >= INT_LIMIT);
  return fits ? bound : Number.NaN;
}

function splitSums(node: PlanNode, bounds: Bounds, dialect: Dialect): PlanNode {
  if (node.kind !== 'aggregate') return node;
  const attempts: Definition[] = [];
  const totals: Definition[] = [];
  const aggregates = node.aggregates.flatMap((definition) => {
    const { column, expr } = definition;
    if (!isCall(expr, 'sum') || !paysToNarrow(expr.args[0], dialect)) return definition;
    const [value] = expr.args;
    if (boundOf(value, bounds) >= 0) return { column, expr: callAs('sum', [narrowed(value)], expr.type) };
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
    const total = column.type.nullable
      ? coalesce([call('add', ...sums), ...sums], column.type)
      : call('add', ...sums.map((sum) => coalesce([sum, constant(0)], column.type)));
    totals.push({ column, expr: total });
    return parts;
  });
  if (totals.length === 0) return { ...node, aggregates };
  return {
    kind: 'compute',
    definitions: totals,
    input: { ...node, aggregates, input: { kind: 'compute', input: node.input, definitions: attempts } },
  };
}

function paysToNarrow(value: Expr, dialect: Dialect): boolean {
  if (value.type.kind !== 'decimal' || value.type.scale > MOST_PLACES || columnsIn([value]).length === 0) return false;
  const calls = visitAll([value]).filter((expr) => expr.kind === 'call');
  return (
    calls.some((each) => needsWidening(each) || isLongProduct(each)) &&
    !calls.some((each) => each.name === 'custom' || each.name === 'lambda' || raises(each, dialect))
  );
}

/** `try` refuses a function that raises an error on purpose. */
const raises = (each: Call, { engine }: Dialect): boolean =>
  formOf(each, engine).fragments.some((part) => part.includes('error('));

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
