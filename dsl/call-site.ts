/** Where a call was written: a captured module and the index of the call in it. */
export interface CallSite {
  readonly callee: string;
  readonly module: () => unknown;
  readonly index: number;
}

const LAST_CALL = Symbol.for('etlc.lastCall');

/** Captured modules note each call to this API just before they make it; this collects the note. */
export function takeCallSite(callee: string): CallSite | undefined {
  const notes = globalThis as { [LAST_CALL]?: CallSite | undefined };
  const site = notes[LAST_CALL];
  notes[LAST_CALL] = undefined;
  return site?.callee === callee ? site : undefined;
}

/** Notes a call as a captured module would. */
export function noteCallSite(site: CallSite | undefined): void {
  Reflect.set(globalThis, LAST_CALL, site);
}

/** A declaration that makes no sense. The compiler reports it at `site`. */
export class DeclarationError extends Error {
  override readonly name = 'DeclarationError';

  constructor(
    message: string,
    readonly hint: string,
    readonly site?: CallSite,
    /** A name that was not among `known`. */
    readonly unknown?: { readonly name: string; readonly known: readonly string[] },
  ) {
    super(message);
  }
}

/** Gives a function that refuses a declaration made at `site`. */
export function refuserAt(site: CallSite | undefined): (message: string, hint: string) => never {
  return (message, hint) => {
    throw new DeclarationError(message, hint, site);
  };
}
