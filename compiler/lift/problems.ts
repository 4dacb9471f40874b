import type { Span } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';

/** A problem after which evaluating any further could go on for ever. */
export class FatalProblem extends Problem {}

/** A problem that running the helper around it at build time would only hide. */
export class FinalProblem extends Problem {}

export function unrepeatable(name: string): Problem {
  return new FinalProblem(
    'impure',
    `${name || 'This function'}() gives another result each time it is called.`,
    'A function must give the same result for the same row. Pass the value in as a parameter.',
  );
}

export function rowLoop(what: string, span?: Span): Problem {
  return new Problem(
    'rowLoop',
    `${what} depends on the row.`,
    'Loop over a known array, or use map(), filter(), some() or every() on an array column.',
    span,
  );
}
