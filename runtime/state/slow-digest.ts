import { scryptSync } from 'node:crypto';

const known = new Map<string, string>();

/** For what is made from a secret and then stored: against a fast hash, guesses could be tried by the billion. */
export function slowDigest(text: string, salt: string): string {
  const key = JSON.stringify([text, salt]);
  if (!known.has(key)) known.set(key, scryptSync(text, salt, 8).toString('hex'));
  return known.get(key) as string;
}
