import type { Diagnostic } from './diagnostic.ts';
import type { Place } from './place.ts';

/** How far above its cause TypeScript may report a function whose result does not fit. */
const REACH = 40;

/**
 * Many mistakes are found both by TypeScript and by the planner. The planner knows the columns, so its
 * message is the one kept; but where TypeScript explains why a module failed to load, that is kept.
 */
export function mergeTypeErrors(own: readonly Diagnostic[], fromTypeScript: readonly Diagnostic[]): Diagnostic[] {
  const isLoadFailure = ({ code }: Diagnostic): boolean => code === 'ETL102';
  const planned = own.filter((found) => !isLoadFailure(found));
  const kept = fromTypeScript.filter((error) => !planned.some((found) => isSameMistake(found, error)));
  const isExplained = ({ place }: Diagnostic): boolean =>
    kept.some(
      (error) => place && error.place && (overlaps(place, error.place) || (place.line === 1 && place.endColumn === 1)),
    );
  return [...planned, ...own.filter((found) => isLoadFailure(found) && !isExplained(found)), ...kept];
}

function overlaps(a: Place, b: Place): boolean {
  return a.file === b.file && a.line <= b.endLine && b.line <= a.endLine;
}

function isSameMistake(found: Diagnostic, error: Diagnostic): boolean {
  const [a, b] = [found.place, error.place];
  if (!a || !b || a.file !== b.file) return false;
  const isAboutResult = /^Argument of type '\(.*=>|^Type '\(.*=>/.test(error.message);
  // The steps after a broken one lose their columns, and the plan its type.
  const isSequel = /type '(Name<|Outputs')/.test(error.message) && b.line > a.line && b.line - a.line <= REACH;
  return (
    overlaps(a, b) ||
    isSequel ||
    (isAboutResult && a.line > b.line && a.line - b.line <= REACH && /ETL20[2-57]/.test(found.code))
  );
}
