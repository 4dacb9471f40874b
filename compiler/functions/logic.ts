import { BOOLEAN } from '../expression/types.ts';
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
  | 'fail';

const anyNull = (): boolean => true;

export const LOGIC: Record<Name, FunctionEntry> = {
  and: { returns: BOOLEAN, nulls: anyNull, sql: joined(' and ') },
  or: { returns: BOOLEAN, nulls: anyNull, sql: joined(' or ') },
  not: { returns: BOOLEAN, sql: 'not {0}' },
  isNull: { returns: BOOLEAN, nulls: 'never', sql: '{0} is null' },
  eq: { returns: BOOLEAN, sql: '{0} = {1}' },
  ne: { returns: BOOLEAN, sql: '{0} <> {1}' },
  lt: { returns: BOOLEAN, sql: '{0} < {1}' },
  le: { returns: BOOLEAN, sql: '{0} <= {1}' },
  gt: { returns: BOOLEAN, sql: '{0} > {1}' },
  ge: { returns: BOOLEAN, sql: '{0} >= {1}' },
  same: { returns: BOOLEAN, nulls: 'never', sql: '{0} is not distinct from {1}' },
  in: { returns: BOOLEAN, sql: '{0} in ({1..})' },
  // Printed as a tree of its own; this form only tells how often each argument appears.
  case: { returns: 'given', nulls: anyNull, sql: '{0..}' },
  coalesce: { returns: 'given', nulls: anyNull, sql: 'coalesce({0..})' },
  present: { returns: 'given', nulls: 'never', sql: '{0}' },
  fail: {
    returns: 'given',
    nulls: 'never',
    canFail: () => true,
    sql: 'error({0})',
    trino: 'fail({0})',
    spark: 'raise_error({0})',
  },
};
