export interface Found {
  readonly at: number;
  readonly size: number;
}

/** Of the matches that begin at each position, those that a global search comes to. */
export function inSequence(found: readonly Found[]): Found[] {
  const kept: Found[] = [];
  let next = 0;
  for (const match of found) {
    if (match.at < next) continue;
    kept.push(match);
    next = match.at + match.size;
  }
  return kept;
}

/** As `inSequence`, but a split passes over an empty match at either end, or right after another match. */
export function separators(found: readonly Found[], length: number): Found[] {
  const kept: Found[] = [];
  let next = 0;
  for (const match of found) {
    if (match.at < next || match.at >= length || match.at + match.size === next) continue;
    kept.push(match);
    next = match.at + match.size;
  }
  return kept;
}
