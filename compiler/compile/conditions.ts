// A scan's filters as plain comparisons, which a database that holds the source can apply by itself.

import type { NamedField } from '../../dsl/data-type.ts';
import type { Condition } from '../compiled-plan.ts';
import { bare } from '../expression/call.ts';
import { plainJson } from '../json-text.ts';
import type { Expr } from '../terms/expr.ts';
import type { FilteredScan } from './checks.ts';

const OPERATORS = { eq: '=', lt: '<', le: '<=', gt: '>', ge: '>=' } as const;
const NEGATED = { '=': '<>', '<': '>=', '<=': '>', '>': '<=', '>=': '<' } as const;
const MIRRORED = { '=': '=', '<': '>', '<=': '>=', '>': '<', '>=': '<=' } as const;

const ANY_ROW: Condition = { kind: 'and', terms: [] };
/** A shared expression may unfold to far more terms than it has nodes. */
const MOST_TERMS = 500;

/** It holds for every row that the filters keep, and perhaps for more. */
export function conditionOf({ scan, filter }: FilteredScan): Condition {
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
    if (expr.kind !== 'call' || room-- < 0) return ANY_ROW;
    const { name, args } = expr;
    if (name === 'not') return convert(args[0] as Expr, !isNegated);
    if (name === 'and' || name === 'or')
      return { kind: (name === 'and') !== isNegated ? 'and' : 'or', terms: args.map((arg) => convert(arg, isNegated)) };

    const isMirrored = args.length === 2 && args[0]?.kind === 'literal';
    const [subject, ...others] = isMirrored ? args.toReversed() : args;
    const field = subject && fieldOf(subject);
    if (!field) return ANY_ROW;
    if (name === 'isNull') return { kind: 'null', field, isNegated };
    const values = others.flatMap((other) =>
      // Beside a double an exact number would be rounded.
      other.kind === 'literal' && other.value !== null && (other.type.kind !== 'double' || field.type.kind === 'double')
        ? String(other.value)
        : [],
    );
    const plain = name === 'same' || name === 'in' ? '=' : OPERATORS[name as keyof typeof OPERATORS];
    if (!plain || values.length === 0 || values.length < others.length) return ANY_ROW;
    const turned = isMirrored ? MIRRORED[plain] : plain;
    const compared: Condition = { kind: 'compare', field, operator: isNegated ? NEGATED[turned] : turned, values };
    return name === 'same' && isNegated
      ? { kind: 'or', terms: [compared, { kind: 'null', field, isNegated: false }] }
      : compared;
  };
  return { kind: 'and', terms: filter.map((term) => convert(term, false)) };
}
