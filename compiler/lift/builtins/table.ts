import { libraryName } from '../../../dsl/functions/marks.ts';
import { ERROR_METHODS, makeError } from '../errors.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { ERRORS } from '../native/standard.ts';
import { toText } from '../operands.ts';
import { failRun } from '../self-hosted/fail-run.ts';
import type { Fn, Value } from '../value.ts';
import { ARRAY_FUNCTIONS, arrayMethods } from './arrays.ts';
import { collectionMethods } from './collections.ts';
import { makeSet } from './column-sets.ts';
import { GLOBAL_FUNCTIONS, NUMBER_FUNCTIONS, TO_STRING } from './conversions.ts';
import { DATE_FUNCTIONS, dateMethods, dateToPrimitive, makeDate } from './dates.ts';
import { NUMBER_METHODS } from './digits.ts';
import { emptyArray } from './holes.ts';
import { JSON_METHODS } from './json.ts';
import { LIBRARY } from './library.ts';
import { MATH_FUNCTIONS } from './math.ts';
import { FUNCTION_METHODS, OBJECT_FUNCTIONS, OBJECT_METHODS } from './objects.ts';
import { makeRegex, REGEXP_METHODS, STRING_PATTERN_METHODS } from './patterns.ts';
import { STEPS } from './steps.ts';
import { STRING_FUNCTIONS, STRING_METHODS } from './strings.ts';
import { URI_FUNCTIONS } from './uri.ts';

interface Entry {
  readonly run: Builtin;
  /** Used even when all arguments are known, since a callback or a changed object may not be. */
  readonly always: boolean;
  /** What its arguments are converted to, as `withConverted` spells it. */
  readonly takes?: string | undefined;
}

let byFunction: Map<unknown, Entry> | undefined;

/** JavaScript's functions are known by identity, so an alias or a callback is found as well. */
export function builtinFor(fn: object): Entry | undefined {
  const library = libraryName(fn);
  if (library) return { run: LIBRARY[library], always: ['now', 'ifPresent', 'columnsFor', 'cast'].includes(library) };
  // Made on first use, since the tables and the evaluator import each other.
  byFunction ??= new Map([
    ...entries(String.prototype, { ...STRING_METHODS, ...STRING_PATTERN_METHODS, ...TO_STRING }),
    ...[Number, BigInt, Boolean].flatMap(({ prototype }) => entries(prototype, TO_STRING)),
    ...entries(Number.prototype, NUMBER_METHODS),
    ...entries(Date.prototype, dateMethods()),
    [Date.prototype[Symbol.toPrimitive], { run: dateToPrimitive, always: false }],
    ...entries(Date, DATE_FUNCTIONS),
    ...entries(JSON, JSON_METHODS),
    ...entries(globalThis, URI_FUNCTIONS),
    [Array, { run: (lifter, _, args) => emptyArray(lifter, args), always: false }],
    [failRun, { run: (lifter, _, [message]) => lifter.flow.fail(toText(lifter, message), lifter.span), always: true }],
    ...[...STEPS].map(([fn, run]): [unknown, Entry] => [fn, { run, always: false }]),
    ...entries(RegExp.prototype, REGEXP_METHODS),
    ...entries(String, STRING_FUNCTIONS),
    ...entries(Math, MATH_FUNCTIONS),
    ...entries(Number, NUMBER_FUNCTIONS),
    ...entries(globalThis, GLOBAL_FUNCTIONS),
    ...[Map, Set].flatMap((Class) => entries(Class.prototype, collectionMethods(Class), true)),
    ...ERRORS.map((Class): [unknown, Entry] => [
      Class,
      { run: (lifter, _, args) => makeError(lifter, Class as Fn, args), always: true },
    ]),
    ...entries(Error.prototype, ERROR_METHODS),
    // No stack can be read, so none need be trimmed.
    ...entries(Error, { captureStackTrace: () => undefined }, true),
    ...entries(Object.prototype, OBJECT_METHODS),
    ...entries(Array.prototype, arrayMethods(), true),
    ...entries(Array, ARRAY_FUNCTIONS, true),
    ...entries(Object, OBJECT_FUNCTIONS, true),
    ...entries(Function.prototype, FUNCTION_METHODS, true),
  ]);
  return byFunction.get(fn);
}

/** For `new`, where an argument depends on the row. */
export function builtinConstructor(Class: unknown): ((lifter: Lifter, args: readonly Value[]) => Value) | undefined {
  if (Class === RegExp) return makeRegex;
  return Class === Array ? emptyArray : Class === Set ? makeSet : Class === Date ? makeDate : undefined;
}

const TAKES: readonly (readonly [owner: object, names: RegExp, kinds: string])[] = [
  [Math, /./, 'n'],
  [String, /./, 'n'],
  [Date, /^UTC/, 'n'],
  [Date.prototype, /^set/, 'n'],
  [globalThis, /^parse|codeURI/, 'to'],
  [globalThis, /^BigInt/, '-'],
  [RegExp.prototype, /./, 't'],
  [String.prototype, /^(?:includes|\w+With|\w*ndexOf)$/, 'to'],
  [String.prototype, /^(?:at|\w+At|slice|substr|substring|repeat)$/, 'o'],
  [String.prototype, /^pad/, 'op'],
  [String.prototype, /^split/, 'po'],
  [String.prototype, /^replace/, 'pt'],
];

function entries(owner: object, table: Readonly<Record<string, Builtin>>, always = false): [unknown, Entry][] {
  const takes = (name: string): string | undefined =>
    TAKES.find(([of, names]) => of === owner && names.test(name))?.[2];
  return Object.entries(table).map(([name, run]) => [Reflect.get(owner, name), { run, always, takes: takes(name) }]);
}
