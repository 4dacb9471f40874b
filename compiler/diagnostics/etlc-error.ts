import type { ProblemKind } from './codes.ts';
import { type Diagnostic, diagnostic, tidyDiagnostics } from './diagnostic.ts';
import { formatDiagnostics } from './format.ts';
import type { Span } from './place.ts';
import { Problem } from './problem.ts';

/** What a failed build, run or dry run rejects with. */
export class EtlcError extends Error {
  override readonly name = 'EtlcError';
  readonly diagnostics: readonly Diagnostic[];
  /** The code of the first diagnostic. */
  readonly code: string;

  constructor(diagnostics: readonly Diagnostic[]) {
    const tidy = tidyDiagnostics(diagnostics);
    super(formatDiagnostics(tidy));
    this.diagnostics = tidy;
    this.code = tidy[0]?.code ?? '';
    // Keeps whole source files out of what test runners print.
    Object.defineProperty(this, 'diagnostics', { enumerable: false });
  }
}

/** For a command whose problems need no more explaining. */
export async function reporting<T>(work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof Problem ? new EtlcError([error.toDiagnostic()]) : error;
  }
}

/** An error with no place in the source. */
export function failure(kind: ProblemKind, message: string, hint: string, span?: Span): EtlcError {
  return new EtlcError([diagnostic(kind, message, hint, span)]);
}
