import { mayFail } from '../expression/call.ts';
import { formOf } from '../functions/forms.ts';
import { type Call, type Expr, isCall } from '../terms/expr.ts';
import { visitAll } from '../terms/visit.ts';
import type { Dialect } from './dialect.ts';
import { type Select, slotOf } from './select.ts';

/** An aggregate is written out where it is used, unless that would print it more often than this. */
const MOST_COPIES = 2;

/** A longer form has lambdas, which engines do not allow everywhere that an aggregate can go. */
const PLAIN_AGGREGATE = 80;

export type Clause = 'outputs' | 'filter' | 'other';

/** Whether the expressions can be written in this select. Among the outputs, a bare column always can. */
export function fitsSelect(select: Select, exprs: readonly Expr[], clause: Clause, { engine }: Dialect): boolean {
  const roots = exprs.filter((expr) => clause !== 'outputs' || !slotOf(select, expr));
  const isFilter = clause === 'filter';
  const copies = new Map<Expr, number>(roots.map((root) => [root, 1]));
  const fits = visitAll(roots)
    .reverse()
    .every((node) => {
      const times = copies.get(node) ?? 0;
      if (node.kind === 'call') {
        // Engines allow no aggregate inside a lambda, and DuckDB's `try` takes no aggregate, key or window.
        const weight = node.name === 'lambda' || node.name === 'orNullOnOverflow' ? Infinity : 1;
        for (const [at, uses] of formOf(node, engine).uses.entries()) {
          if (uses > 0)
            copies.set(node.args[at] as Expr, (copies.get(node.args[at] as Expr) ?? 0) + uses * times * weight);
        }
      }
      const slot = node.kind === 'column' ? select.slots.get(node.column.id) : undefined;
      if (!slot || slot.kind === 'stored') return true;
      if (slot.kind === 'computed') return slot.expr.kind === 'variable' || (isFilter && isCastOfSource(slot.expr));
      if (slot.kind === 'window') return clause === 'outputs' && times <= 1;
      return slot.kind === 'aggregate'
        ? times <= (formOf(slot.expr as Call, engine).length < PLAIN_AGGREGATE ? MOST_COPIES : 0)
        : slot.kind === 'key' && times < Infinity && slotOf(select, slot.expr) !== undefined;
    });
  // An engine may compute the outputs before it applies the limit.
  return fits && (select.limit === undefined || !roots.some((root) => !isCall(root, 'fail') && mayFail(root)));
}

function isCastOfSource(expr: Expr): boolean {
  return isCall(expr, 'cast') && expr.args[0].kind === 'variable';
}
