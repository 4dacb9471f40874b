// A scan's filters as plain comparisons, which a database that holds the source can apply by itself.

import type { NamedField } from '../../dsl/data-type.ts';
import type { Condition } from '../compiled-plan.ts';
import { bare } from '../expression/call.ts';
import { not } from '../expression/logic.ts';
import { plainJson } from '../json-text.ts';
import type { Query } from '../plan/nodes.ts';
import type { Expr } from '../terms/expr.ts';
import { type BoundedScan, queryOfValue } from './known-values.ts';

const OPERATORS = { eq: '=', lt: '<', le: '<=', gt: '>', ge: '>=' } as const;
const NEGATED = { '=': '<>', '<': '>=', '<=': '>', '>': '<=', '>=': '<' } as const;
const MIRRORED = { '=': '=', '<': '>', '<=': '>=', '>': '<', '>=': '<=' } as const;

const ANY_ROW: Condition = { kind: 'and', terms: [] };
/** A shared expression may unfold to far more terms than it has nodes. */
const MOST_TERMS = 500;

/** It holds for every row that the filters keep, and perhaps for more. With `write`, it may wait for values. */
export function conditionOf(use: BoundedScan, write?: (query: Query) => string): Condition {
  const { scan, filter } = use;
  const pending = (expr: Expr): (Condition & { kind: 'pending' }) | undefined => {
    const query = write && queryOfValue(use, expr);
    return query && { kind: 'pending', query: write(query) };
  };
  const fields = new Map(scan.bindings.map(({ column, field }) => [column.id, plainJson(field)]));
  const fieldOf = (expr: Expr): NamedField | undefined => {
    const inner = bare(expr);
    return inner.kind === 'column' ? fields.get(inner.column.id) : undefined;
  };
  let room = MOST_TERMS;

  const convert = (given: Expr, isNegated: boolean): Condition => {
    const expr = bare(given);
    const flag = fieldOf(expr);
    if (flag) return { kind: 'compare', field: flag, operator: '=', values: [String(!isNegated)] };
    if (room-- < 0) return ANY_ROW;
    const known = pending(isNegated ? not(expr) : expr);
    if (known || expr.kind !== 'call') return known ?? ANY_ROW;
    const { name, args } = expr;
    if (name === 'not') return convert(args[0] as Expr, !isNegated);
    if (name === 'and' || name === 'or')
      return { kind: (name === 'and') !== isNegated ? 'and' : 'or', terms: args.map((arg) => convert(arg, isNegated)) };

    const isMirrored = args.length === 2 && !fieldOf(args[0] as Expr);
    const [subject, ...others] = isMirrored ? args.toReversed() : args;
    const field = subject && fieldOf(subject);
    if (!field) return ANY_ROW;
    if (name === 'isNull') return { kind: 'null', field, isNegated };
    const plain = name === 'same' || name === 'in' ? '=' : OPERATORS[name as keyof typeof OPERATORS];
    // Beside a double an exact number would be rounded.
    if (!plain || others.some(({ type }) => type.kind === 'double' && field.type.kind !== 'double')) return ANY_ROW;
    if (name === 'in' && isMirrored) return ANY_ROW;
    const turned = isMirrored ? MIRRORED[plain] : plain;
    const test = { field, operator: isNegated ? NEGATED[turned] : turned };
    const values = others.flatMap((other) =>
      other.kind === 'literal' && other.value !== null ? String(other.value) : [],
    );
    if (values.length === 0 || values.length < others.length) {
      const later = name in OPERATORS ? pending(others[0] as Expr) : undefined;
      return later ? { ...later, test } : ANY_ROW;
    }
    const compared: Condition = { kind: 'compare', ...test, values };
    return name === 'same' && isNegated
      ? { kind: 'or', terms: [compared, { kind: 'null', field, isNegated: false }] }
      : compared;
  };
  return { kind: 'and', terms: filter.map((term) => convert(term, false)) };
}
