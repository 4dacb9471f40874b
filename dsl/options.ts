import { type CallSite, DeclarationError } from './call-site.ts';

/** A misspelt option would otherwise be ignored in silence. */
export function requireKnown(
  owner: string,
  options: object,
  known: readonly string[],
  site: CallSite | undefined,
): void {
  const name = Object.keys(options).find((option) => !known.includes(option));
  if (name !== undefined)
    throw new DeclarationError(`${owner} has no option "${name}".`, 'Remove it.', site, { name, known });
}
