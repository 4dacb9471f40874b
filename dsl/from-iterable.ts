import { refuserAt, takeCallSite } from './call-site.ts';
import { Dataset } from './dataset.ts';
import type { RowOf, Shape } from './field.ts';
import { requireKnown } from './options.ts';
import { fieldsOf, type RecordType } from './record.ts';
import type { DateString, Plain, TimestampString } from './row-types.ts';

/** The name of one that was given none. */
export const UNNAMED_ITERABLE = 'iterable';

/** A value as drivers and APIs give it. */
type Given<T> = T extends null
  ? null | undefined
  : T extends DateString | TimestampString
    ? string | Date
    : T extends string
      ? string
      : T extends number | bigint
        ? number | bigint | string | { toFixed(): string }
        : T extends Uint8Array
          ? T
          : T extends object
            ? { readonly [K in keyof T]: Given<T[K]> }
            : T;

type Optional<S extends Shape> = {
  [K in keyof S]: S[K]['types']['hasDefault'] extends true ? K : null extends S[K]['types']['value'] ? K : never;
}[keyof S];

export type IterableRow<S extends Shape> = Plain<
  { readonly [K in Exclude<keyof S, Optional<S>>]: Given<S[K]['types']['value']> } & {
    readonly [K in Optional<S>]?: Given<S[K]['types']['value'] | null>;
  }
>;

type Rows<R> = Iterable<R> | AsyncIterable<R>;

/**
 * Reads the rows that a function gives as the job runs: an async generator, a cursor or an array. Each is checked
 * against the record. `name` is for errors, and for the `inputs` of a dry run.
 *
 * @example
 * async function* rates() {
 *   yield { code: 'EUR', rate: '1.0850', day: new Date('2024-01-31') };
 * }
 * fromIterable(record({ code: t.string(), rate: t.decimal(10, 4), day: t.date() }), rates, { name: 'rates' });
 */
export function fromIterable<S extends Shape>(
  record: RecordType<S>,
  rows: (context: {
    readonly signal: AbortSignal;
  }) => Rows<NoInfer<IterableRow<S>>> | Promise<Rows<NoInfer<IterableRow<S>>>>,
  options: { readonly name?: string } = {},
): Dataset<RowOf<S>> {
  const site = takeCallSite('fromIterable');
  const refuse = refuserAt(site);
  const fields = fieldsOf(record, site);
  if (typeof rows !== 'function')
    refuse(
      'fromIterable() needs a function that gives the rows.',
      'Write () => rows, so that each run gets them anew.',
    );
  requireKnown('fromIterable()', options, ['name'], site);
  const { name = UNNAMED_ITERABLE } = options;
  if (typeof name !== 'string' || name === '') refuse('The name is not a text.', "Write { name: 'orders' }.");
  if (fields.length === 0) refuse('The record has no fields.', 'Add one.');
  return new Dataset(
    Object.freeze({ kind: 'source', source: { kind: 'iterable', name, rows } as const, fields, site }),
  );
}
