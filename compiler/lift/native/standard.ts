// The functions of JavaScript and Node whose effects are known. Any other may do anything.
import { libraryName } from '../../../dsl/functions/marks.ts';
import type { Fn, Value } from '../value.ts';

/** What a function changes: nothing, its `this`, or its first argument. */
export type Effect = 'none' | 'self' | 'argument';

/** An object, the names of its functions that change nothing, and what the others change if that is known. */
type Listing = readonly [owner: object, pure: RegExp, others?: Effect];

const ALL = /./;
const TypedArray: { prototype: object } = Object.getPrototypeOf(Int8Array);
const TYPED_ARRAYS = [
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
];
const ARRAY_READERS =
  /^(?:at|concat|entries|every|filter|find\w*|flat|flatMap|forEach|includes|indexOf|join|keys|lastIndexOf|map|reduce\w*|slice|some|subarray|to\w+|values|with)$/;
const COLLECTION_READERS = /^(?:entries|forEach|get|getAll|has|keys|values|toString)$/;

export const ERRORS: readonly unknown[] = [
  Error,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
];

const classesIn = (space: object): { prototype: object }[] =>
  Object.getOwnPropertyNames(space)
    .map((name) => Reflect.get(space, name))
    .filter((member) => member.prototype);

/** Their instances never change, or only in their properties. */
const STATELESS = [
  String,
  Number,
  BigInt,
  Boolean,
  Symbol,
  TextEncoder,
  ...classesIn(Intl),
  ...TYPED_ARRAYS,
  ...(ERRORS as ErrorConstructor[]),
];

const ITERATORS: object[] = [
  [].values(),
  new Map().values(),
  new Set().values(),
  ''[Symbol.iterator](),
  ''.matchAll(/./g),
].map(Object.getPrototypeOf);

const LISTINGS: readonly Listing[] = [
  ...STATELESS.flatMap((Class): Listing[] => [
    [Class, /^(?!captureStackTrace|prepareStackTrace)/],
    [Class.prototype, ALL],
  ]),
  ...[Array, TypedArray, Map, Set, WeakMap, WeakSet, ArrayBuffer, DataView, URLSearchParams, JSON, Intl].map(
    (owner): Listing => [owner, ALL],
  ),
  [Math, /^(?!random)/],
  [Date, /^(?:UTC|parse)$/],
  [Date.prototype, /^(?:get|to|valueOf|Symbol)/, 'self'],
  [RegExp, /^$/],
  // With the flag g or y, exec() and test() change the expression.
  [RegExp.prototype, /^(?!compile)/],
  [Object, /^(?:create|entries|fromEntries|get\w+|groupBy|hasOwn|is\w*|keys|values)$/, 'argument'],
  [Object.prototype, /^(?:hasOwnProperty|isPrototypeOf|propertyIsEnumerable|to\w+|valueOf)$/],
  [Function.prototype, /^(?:toString|Symbol)/],
  [Reflect, /^(?:get\w*|has|isExtensible|ownKeys)$/],
  [Array.prototype, ARRAY_READERS, 'self'],
  [TypedArray.prototype, ARRAY_READERS, 'self'],
  ...[Map, Set, WeakMap, WeakSet, URLSearchParams].map(
    ({ prototype }): Listing => [prototype, COLLECTION_READERS, 'self'],
  ),
  [ArrayBuffer.prototype, /^slice$/],
  [DataView.prototype, /^get/, 'self'],
  [URL, /^(?:canParse|parse)$/],
  [URL.prototype, /^to/, 'self'],
  [Object.getPrototypeOf(ITERATORS[0]), /^Symbol\(Symbol.iterator/],
  ...ITERATORS.map((prototype): Listing => [prototype, /^$/, 'self']),
];

const effects = new Map<unknown, Effect>(
  'parseInt parseFloat isNaN isFinite encodeURI encodeURIComponent decodeURI decodeURIComponent structuredClone'
    .split(' ')
    .map((name) => [Reflect.get(globalThis, name), 'none']),
);
for (const [owner, pure, others] of LISTINGS) {
  if (typeof owner === 'function') effects.set(owner, 'none');
  for (const key of Reflect.ownKeys(owner)) {
    const { value, get, set } = Reflect.getOwnPropertyDescriptor(owner, key) as PropertyDescriptor;
    const effect = pure.test(String(key)) ? 'none' : others;
    if (typeof value === 'function' && key !== 'constructor' && effect && !effects.has(value))
      effects.set(value, effect);
    if (get && owner !== RegExp) effects.set(get, 'none');
    if (set && others) effects.set(set, others);
  }
}
effects.set(TextEncoder.prototype.encodeInto, 'argument');

const STANDARD = new Set<unknown>([...LISTINGS.map(([owner]) => owner), globalThis, process, console, Function]);

export function effectOf(fn: Fn, self: Value): Effect | undefined {
  const isSearch = fn === RegExp.prototype.exec || fn === RegExp.prototype.test;
  if (isSearch && self instanceof RegExp && (self.global || self.sticky)) return 'self';
  return libraryName(fn) ? 'none' : effects.get(fn);
}

/** Whether it is a part of the language, such as a prototype, and so holds no state of the user's. */
export function isStandard(object: object): boolean {
  return STANDARD.has(object) || effects.has(object);
}

const UNREPEATABLE = new Set<unknown>([
  Math.random,
  Date.now,
  performance.now,
  crypto.randomUUID,
  crypto.getRandomValues,
  process.hrtime,
  process.hrtime.bigint,
  // RegExp.$1 and its kin tell of the last match made anywhere.
  ...Object.getOwnPropertyNames(RegExp).flatMap((name) => Reflect.getOwnPropertyDescriptor(RegExp, name)?.get ?? []),
]);

export function isUnrepeatable(fn: Fn, args: readonly Value[], isNew: boolean): boolean {
  return fn === (Date as unknown) ? !isNew || args.length === 0 : UNREPEATABLE.has(fn);
}
