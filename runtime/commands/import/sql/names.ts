// Names for constants, parameters and columns.
import * as library from '../../../../dsl/functions/index.ts';

export const IMPORTS = [...Object.keys(library), 'fromRows', 'record', 't'];

const RESERVED = new Set([
  ...IMPORTS,
  ...'row each g w arguments await break case catch class const continue debugger default delete do else enum eval export extends false finally for function if implements import in instanceof interface let new null package private protected public return static super switch this throw true try typeof undefined var void while with yield'.split(
    ' ',
  ),
]);

function camelCase(name: string): string {
  const words = (/[a-z]/.test(name) ? name : name.toLowerCase()).match(/[A-Za-z0-9]+/g) ?? ['value'];
  const joined = words.map((word, at) => word.charAt(0)[at === 0 ? 'toLowerCase' : 'toUpperCase']() + word.slice(1));
  return joined.join('').replace(/^\d/, '_$&');
}

/** The first of the wishes that is free, or else the last with a number. */
export function identifier(wishes: readonly string[], isTaken: (name: string) => boolean): string {
  const isFree = (name: string): boolean => !RESERVED.has(name) && !isTaken(name);
  const names = wishes.map(camelCase);
  let found = names.find(isFree);
  for (let number = 2; !found; number++) found = [`${names.at(-1)}${number}`].find(isFree);
  return found;
}

export const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

/** As `identifier`, for a column. Engines do not tell letter cases apart. */
export function columnName(wishes: readonly string[], taken: readonly string[]): string {
  const isFree = (name: string): boolean => !taken.some((other) => sameName(name, other));
  let found = wishes.find(isFree);
  for (let number = 1; found === undefined; number++) found = [`${wishes.at(-1)}_${number}`].find(isFree);
  return found;
}
