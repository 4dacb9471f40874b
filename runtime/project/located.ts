import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Diagnostic, Place } from '../../compiler/entry/errors.ts';
import { readText } from '../../compiler/entry/loading.ts';

/** A place of a plan, with the text for its code frame. */
export function located(root: string, place: Place | undefined): Pick<Diagnostic, 'place' | 'sourceText'> {
  const file = place && resolve(root, place.file);
  return place && file && existsSync(file) ? { place: { ...place, file }, sourceText: readText(file).text } : {};
}
