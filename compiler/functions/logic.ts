import type { Expr } from '../terms/expr.ts';
import { BOOLEAN, decimalType, mayCrowdOut, placesOf, wholeDigits } from '../terms/types.ts';
import { type FunctionEntry, joined } from './entry.ts';

type Name =
  | 'and'
  | 'or'
  | 'not'
  | 'isNull'
  | 'eq'
  | 'ne'
  | 'lt'
  | 'le'
  | 'gt'
  | 'ge'
  | 'same'
  | 'in'
  | 'case'
  | 'coalesce'
  | 'present'
  | 'fail'
  | 'orFail'
  | 'unlessFailing';

const anyNull = (): boolean => true;

/** `template` is given the name of the engine's function that raises an error. */
function failing(template: (raise: string) => string): FunctionEntry {
  return {
    returns: 'given',
    nulls: 'never',
    canFail: () => true,
    sql: template('error'),
    trino: template('fail'),
    spark: template('raise_error'),
  };
}

/** Spark rounds both sides to one type before it compares them, so the side with fewer places is given more. */
function comparison(sql: string): FunctionEntry {
  return {
    returns: BOOLEAN,
    sql,
    spark: ({ args }, tools) =>
      sql.replace(/\{([01])\}/g, (placeholder, at) => {
        const { kind, type } = args[Number(at)] as Expr;
        const finer = args.filter((other) => mayCrowdOut(type, other.type)).map((other) => placesOf(other.type) ?? 0);
        return kind === 'literal' || finer.length === 0
          ? placeholder
          : `cast(${placeholder} as ${tools.type(decimalType(wholeDigits(type), Math.max(...finer)))})`;
      }),
  };
}

export const LOGIC: Record<Name, FunctionEntry> = {
  and: { returns: BOOLEAN, nulls: anyNull, sql: joined(' and ') },
  or: { returns: BOOLEAN, nulls: anyNull, sql: joined(' or ') },
  not: { returns: BOOLEAN, sql: 'not {0}' },
  isNull: { returns: BOOLEAN, nulls: 'never', sql: '{0} is null' },
  eq: comparison('{0} = {1}'),
  ne: comparison('{0} <> {1}'),
  lt: comparison('{0} < {1}'),
  le: comparison('{0} <= {1}'),
  gt: comparison('{0} > {1}'),
  ge: comparison('{0} >= {1}'),
  same: {
    ...comparison('{0} is not distinct from {1}'),
    nulls: 'never',
    // Of two bare columns in a join Trino makes a dynamic filter, which drops every row if one side has only nulls.
    trino: ({ args }) =>
      args.every(({ kind, type }) => kind !== 'literal' && type.nullable)
        ? 'row({0}) is not distinct from row({1})'
        : '{0} is not distinct from {1}',
  },
  in: comparison('{0} in ({1..})'),
  // Printed as a tree of its own; this form only tells how often each argument appears.
  case: { returns: 'given', nulls: anyNull, sql: '{0..}' },
  coalesce: { returns: 'given', nulls: anyNull, sql: 'coalesce({0..})' },
  present: { returns: 'given', nulls: 'never', sql: '{0}' },
  fail: failing((raise) => `${raise}({0})`),
  // In these the error and its condition are one call, so that no rule can part them.
  orFail: failing((raise) => `coalesce({0}, ${raise}({1}))`),
  unlessFailing: {
    ...failing((raise) => `case when {1} then ${raise}({2}) else {0} end`),
    nulls: (value) => value.type.nullable,
  },
};
