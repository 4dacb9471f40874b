import { distance } from 'fastest-levenshtein';

const LISTED = 12;

/** The hint for an unknown name: the nearest known one, or else the list. */
export function suggest(
  name: string,
  choices: readonly (string | { readonly name: string })[],
  plural: string,
): string {
  const known = choices.map((choice) => (typeof choice === 'string' ? choice : choice.name));
  const nearest = nearestName(name, known);
  if (nearest !== undefined) return `Did you mean "${nearest}"?`;
  if (known.length === 0) return `There are no ${plural}.`;
  const more = known.length > LISTED ? `, and ${known.length - LISTED} more` : '';
  return `The ${plural} are: ${known.slice(0, LISTED).join(', ')}${more}.`;
}

export function nearestName(name: string, known: readonly string[]): string | undefined {
  const squash = (text: string): string => text.toLowerCase().replace(/[\s_-]/g, '');
  let best: string | undefined;
  let bestDistance = Math.min(3, Math.floor(name.length / 2)) + 1;
  for (const candidate of known) {
    const apart = distance(squash(name), squash(candidate));
    if (apart < bestDistance) [best, bestDistance] = [candidate, apart];
  }
  return best;
}
