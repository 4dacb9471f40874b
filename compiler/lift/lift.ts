import { patternParts } from '../../dsl/map-pattern.ts';
import { capturedOf, spanIn } from '../capture/captured.ts';
import { noteNativeRun } from '../capture/inspected.ts';
import type { Span } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import { withGuarding } from '../expression/call.ts';
import { atDepthOf } from '../terms/depth.ts';
import type { Call, Expr } from '../terms/expr.ts';
import { originOf } from '../terms/expr.ts';
import { OverBudget } from './budget.ts';
import { inspectedClosureOf, invoke } from './calls.ts';
import { type Failure, Unreachable } from './flow.ts';
import { type Host, Lifter } from './lifter.ts';
import { whyUnseen } from './native/refusals.ts';
import { FatalProblem } from './problems.ts';
import { newArray } from './state/backing.ts';
import type { Fn } from './value.ts';
import { POISON, type Value } from './value.ts';

/** A row's columns by name. `POISON` stands for one whose error is already reported. */
export type Fields = ReadonlyMap<string, Expr | typeof POISON>;

interface Lifted<T> {
  /** Missing after an error. */
  readonly result: T | undefined;
  readonly failures: readonly Failure[];
}

export interface LiftRequest<T> {
  readonly fn: unknown;
  /** Where the function was handed to etlc. */
  readonly span: Span | undefined;
  readonly args: (lifter: Lifter) => Value[];
  /** Turns what the function returned into expressions. */
  readonly read: (lifter: Lifter, returned: Value) => T;
}

/** Runs a user's function on symbolic rows. */
export function lift<T>(host: Host, { fn, span, args, read }: LiftRequest<T>): Lifted<T> {
  const captured = typeof fn === 'function' ? capturedOf(patternParts(fn)?.[2] ?? fn) : undefined;
  return liftOwn(host, captured ? spanIn(captured.module, captured.syntax) : span, (lifter) => {
    if (!captured && (typeof fn !== 'function' || !inspectedClosureOf(lifter, (patternParts(fn)?.[2] ?? fn) as Fn)))
      throw notCaptured(fn);
    return read(lifter, invoke(lifter, fn, undefined, args(lifter)));
  });
}

/** Runs work that can branch, fail and report as a user's function does. */
export function liftOwn<T>(host: Host, where: Span | undefined, work: (lifter: Lifter) => T): Lifted<T> {
  noteNativeRun();
  const lifter = new Lifter(host);
  const guard = (risky: Call): Expr => {
    const guarded = lifter.flow.guard(risky);
    originOf(guarded).span ??= lifter.span;
    return guarded;
  };
  let result: T | undefined;
  try {
    lifter.at(where, () => {
      result = atDepthOf(where, () => host.budgets.translating(where, () => withGuarding(guard, () => work(lifter))));
    });
  } catch (error) {
    // No mending of the others would make it compile.
    if (error instanceof OverBudget) lifter.diagnostics.length = 0;
    if (error instanceof FatalProblem) lifter.diagnostics.push(error.toDiagnostic(where));
    else if (!(error instanceof Unreachable)) throw error;
    else if (lifter.diagnostics.length === 0)
      lifter.diagnostics.push(alwaysThrows(lifter.flow.failures.at(-1)).toDiagnostic(where));
  }
  host.diagnostics.push(...lifter.diagnostics);
  return { result, failures: lifter.flow.failures };
}

export function rowValue(lifter: Lifter, fields: Fields, dropped: ReadonlySet<string>): object {
  const row = lifter.own(
    Object.fromEntries([...fields].map(([name, expr]) => [name, expr === POISON ? POISON : newArray(expr)])),
  );
  lifter.notesOf(row).row = { dropped };
  return row;
}

function notCaptured(fn: unknown): Problem {
  if (typeof fn !== 'function')
    return new Problem(
      'badArgument',
      'A function of the row is needed here.',
      'Write (row) => …. A component goes into pipe().',
    );
  return new Problem('notCaptured', 'etlc cannot see the source of this function.', whyUnseen(fn));
}

function alwaysThrows(failure: Failure | undefined): Problem {
  const message = failure?.message.kind === 'literal' ? `: ${failure.message.value}` : '.';
  const unknown = /^: (\S+) is not defined$/.exec(message)?.[1];
  if (unknown)
    return new Problem(
      'typeScript',
      `${unknown} is not defined.`,
      "Import it, or check its spelling. etlc’s own functions come from 'etlc'.",
      failure?.span,
    );
  return new Problem(
    'alwaysThrows',
    `This throws for every row${message}`,
    'Mend the cause, or put the throw under a condition.',
    failure?.span,
  );
}
