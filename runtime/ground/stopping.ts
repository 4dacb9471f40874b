import { Problem } from '../../compiler/entry/errors.ts';

/** The signal that ends one statement: the run's own, or the engine's time limit. */
export function statementSignal(run: AbortSignal | undefined, timeout: number | undefined): AbortSignal {
  const controller = new AbortController();
  if (timeout !== undefined) {
    const limit = new Problem(
      'cancelled',
      `The statement ran past its limit of ${timeout} seconds, and was cancelled.`,
      'Raise the engine’s timeout setting.',
    );
    setTimeout(() => controller.abort(limit), timeout * 1000).unref();
  }
  return run ? AbortSignal.any([run, controller.signal]) : controller.signal;
}

export function throwIfStopped(signal: AbortSignal | undefined): void {
  if (!signal?.aborted) return;
  throw signal.reason instanceof Problem
    ? signal.reason
    : new Problem('cancelled', 'The run was cancelled.', 'Run it again when you are ready.');
}
