import { libraryName } from '../../../dsl/functions/library.ts';
import { ERROR_METHODS, makeError } from '../errors.ts';
import type { Builtin } from '../lifter.ts';
import { ERRORS } from '../native/standard.ts';
import type { Fn } from '../value.ts';
import { ARRAY_FUNCTIONS, ARRAY_METHODS } from './arrays.ts';
import { collectionMethods } from './collections.ts';
import { GLOBAL_FUNCTIONS, NUMBER_FUNCTIONS, TO_STRING } from './conversions.ts';
import { LIBRARY } from './library.ts';
import { MATH_FUNCTIONS } from './math.ts';
import { FUNCTION_METHODS, OBJECT_FUNCTIONS, OBJECT_METHODS } from './objects.ts';
import { REGEXP_METHODS, STRING_PATTERN_METHODS } from './patterns.ts';
import { STRING_FUNCTIONS, STRING_METHODS } from './strings.ts';

interface Entry {
  readonly run: Builtin;
  /** Used even when all arguments are known, since a callback or a changed object may not be. */
  readonly always: boolean;
}

let byFunction: Map<unknown, Entry> | undefined;

/** JavaScript's functions are known by identity, so an alias or a callback is found as well. */
export function builtinFor(fn: object): Entry | undefined {
  const library = libraryName(fn);
  if (library) return { run: LIBRARY[library], always: ['now', 'ifPresent', 'columnsFor'].includes(library) };
  // Made on first use, since the tables and the evaluator import each other.
  byFunction ??= new Map([
    ...entries(String.prototype, { ...STRING_METHODS, ...STRING_PATTERN_METHODS, ...TO_STRING }),
    ...[Number, BigInt, Boolean].flatMap(({ prototype }) => entries(prototype, TO_STRING)),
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
    ...entries(Array.prototype, ARRAY_METHODS, true),
    ...entries(Array, ARRAY_FUNCTIONS, true),
    ...entries(Object, OBJECT_FUNCTIONS, true),
    ...entries(Function.prototype, FUNCTION_METHODS, true),
  ]);
  return byFunction.get(fn);
}

function entries(owner: object, table: Readonly<Record<string, Builtin>>, always = false): [unknown, Entry][] {
  return Object.entries(table).map(([name, run]) => [Reflect.get(owner, name), { run, always }]);
}
