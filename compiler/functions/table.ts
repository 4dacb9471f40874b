import type { FunctionName } from '../terms/expr.ts';
import { AGGREGATES } from './aggregates.ts';
import { BITS } from './bits.ts';
import { CONVERSIONS } from './conversions.ts';
import { CUSTOM } from './custom.ts';
import { DATE_SHORTCUTS } from './date-shortcuts.ts';
import type { FunctionEntry } from './entry.ts';
import { FOLDS } from './folds.ts';
import { JSON_FUNCTIONS } from './json.ts';
import { LETTER_CASE } from './letter-case.ts';
import { LOGIC } from './logic.ts';
import { MAPS } from './maps.ts';
import { NESTED } from './nested.ts';
import { NUMBERS } from './numbers.ts';
import { PATTERNS } from './patterns.ts';
import { QUOTIENTS } from './quotients.ts';
import { SHORTCUTS } from './shortcuts.ts';
import { STATISTICS } from './statistics.ts';
import { TEXT } from './text.ts';
import { TIME } from './time.ts';

/** Every function that an expression can call, each bent to one meaning on every engine. */
const FUNCTIONS = {
  ...LOGIC,
  ...CONVERSIONS,
  ...NUMBERS,
  ...QUOTIENTS,
  ...TEXT,
  ...LETTER_CASE,
  ...PATTERNS,
  ...TIME,
  ...NESTED,
  ...FOLDS,
  ...BITS,
  ...MAPS,
  ...JSON_FUNCTIONS,
  ...SHORTCUTS,
  ...DATE_SHORTCUTS,
  ...AGGREGATES,
  ...STATISTICS,
  ...CUSTOM,
};

declare module '../terms/expr.ts' {
  interface KnownFunctions extends Record<keyof typeof FUNCTIONS, true> {}
}

export function functionEntry(name: FunctionName): FunctionEntry {
  return FUNCTIONS[name];
}
