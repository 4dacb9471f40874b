import type { RowOf, Shape } from './field.ts';
import type { RecordType, RowInput } from './record.ts';
import type { UserFunction } from './step.ts';
import { type Mapping, mapping } from './transform.ts';

/** The three functions that a fitted pattern is made of. The compiler inlines them in turn. */
export type PatternParts = readonly [get: UserFunction, fn: UserFunction, make: UserFunction];

const PARTS = Symbol.for('etlc.pattern');

export function patternParts(fn: object): PatternParts | undefined {
  return Reflect.get(fn, PARTS);
}

/** A function of plain values that knows no record. */
export interface MapPattern<Value, Result> {
  readonly apply: (value: Value) => Result;
  /** A mapping that takes the value from a row with `get`, and builds the new row with `make`. */
  fit<In extends Shape, Out extends Shape, const Made extends RowInput<Out>>(
    from: RecordType<In>,
    to: RecordType<Out>,
    get: (row: RowOf<In>) => Value,
    make: (result: Result, row: RowOf<In>) => Made,
  ): Mapping<RowOf<In>, RowOf<Out>>;
}

/**
 * Declares a function of plain values, with parameters, that can be fitted to any record.
 *
 * @example
 * const shorten = mapPattern((most: number) => (text: string) => text.slice(0, most));
 * const City = record({ name: t.string() });
 * const toCode = shorten(3).fit(City, City.extend({ code: t.string() }), (city) => city.name, (code, city) => ({ ...city, code }));
 */
export function mapPattern<Params extends unknown[], Value, Result>(
  define: (...params: Params) => (value: Value) => Result,
): (...params: Params) => MapPattern<Value, Result> {
  return (...params) => {
    const apply = define(...params);
    const fit: MapPattern<Value, Result>['fit'] = (from, to, get, make) => {
      const fitted = (row: Parameters<typeof get>[0]): ReturnType<typeof make> => make(apply(get(row)), row);
      return mapping(from, to, Object.defineProperty(fitted, PARTS, { value: [get, apply, make] }));
    };
    return Object.freeze({ apply, fit });
  };
}
