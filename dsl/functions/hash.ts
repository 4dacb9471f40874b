import { createHash } from 'node:crypto';
import { type NullIf, requireChoice, unlessNull } from './library.ts';

const ALGORITHMS = ['md5', 'sha1', 'sha256'] as const;

/**
 * The hash of a text's UTF-8 bytes, in lower-case hexadecimal.
 *
 * @example
 * hash('a', 'md5'); // '0cc175b9c0f1b6a831c399e269772661'
 */
export function hash<T extends string | null | undefined>(
  text: T,
  algorithm: (typeof ALGORITHMS)[number],
): NullIf<T, string> {
  requireChoice(algorithm, ALGORITHMS);
  return unlessNull(text, (value) => createHash(algorithm).update(value).digest('hex'));
}
