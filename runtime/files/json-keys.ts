// Finds the keys of JSON files without parsing them: in Node, and on a server.

import type { PlanSource } from '../../compiler/entry/plans.ts';
import { columnName } from '../../dsl/data-type.ts';
import { allFields, doubtsAmong, isOptional, keyProblem } from './unknown-keys.ts';

const LONGEST_KEY = 200;
/** The keys that a pattern passes over by itself. */
const MOST_SKIPPED = 200;
const MOST_KEYS = 100_000;

/** Its group is a key as it is written. The engines run it too. */
export const KEY_PATTERN = `(?:^|[{,])\\s*"([^"]{0,${LONGEST_KEY}})"\\s*:`;

export function unescapeKey(written: string): string {
  try {
    return JSON.parse(`"${written}"`);
  } catch {
    return written;
  }
}

/** The keys in the chunks of a file. */
export class WrittenKeys {
  readonly #written = new Set<string>();
  #pattern = new RegExp(KEY_PATTERN, 'g');
  #rest = '';

  /** Gives false if there are too many to hold. */
  add(chunk: string): boolean {
    const written = this.#written;
    const [text, before] = [this.#rest + chunk, written.size];
    for (const [, key] of text.matchAll(this.#pattern)) written.add(key as string);
    if (written.size > before && before < MOST_SKIPPED) {
      const seen = [...written].slice(0, MOST_SKIPPED).map((key) => key.replace(/[^\w ]/g, '\\$&'));
      this.#pattern = new RegExp(
        KEY_PATTERN.replace('"', () => `"(?!(?:${seen.join('|')})")`),
        'g',
      );
    }
    this.#rest = text.slice(-2 * LONGEST_KEY);
    return written.size <= MOST_KEYS;
  }

  get all(): Set<string> {
    return new Set([...this.#written].map(unescapeKey));
  }
}

/** What a server can tell of the lines of a source. */
export interface LineQueries {
  /** The distinct matches of `KEY_PATTERN`. */
  keys(): Promise<unknown[][]>;
  /** Gives a row if some line holds both texts. */
  withBoth(first: string, second: string): Promise<unknown[][]>;
}

/** Refuses a JSON source on a server where an unknown key may be that of an optional field. */
export async function checkKeys(
  { source, fields, record = fields, declared }: PlanSource,
  lines: LineQueries,
  partitionBy: readonly string[] = [],
): Promise<void> {
  if (source.kind !== 'file' || source.format !== 'json' || source.reading?.ignoreUnknown) return;
  const read = fields.filter((field) => !partitionBy.includes(columnName(field)));
  if (!allFields(read).some(isOptional)) return;
  const keys = new Set((await lines.keys()).map(([key]) => unescapeKey(String(key))));
  for (const doubt of doubtsAmong(read, [...declared, ...allFields(record).map(columnName)], keys)) {
    if (!doubt.isMet) throw keyProblem(source.name, doubt);
    for (const key of doubt.keys)
      if ((await lines.withBoth(JSON.stringify(key), JSON.stringify(columnName(doubt.field)))).length === 0)
        throw keyProblem(source.name, { ...doubt, keys: [key] });
  }
}
