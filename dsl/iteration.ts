import { type CallSite, DeclarationError } from './call-site.ts';
import type { Dataset } from './dataset.ts';
import { requireKnown } from './options.ts';
import { inputsOf, type SourceStep, type Step } from './step.ts';

export interface IterateOptions<R> {
  /** Reaching it while rows still change fails the run. 100 by default. */
  readonly maxRounds?: number;
  /** The rows that count as a change; the iteration ends when there are none. By default, any row that comes or goes. */
  readonly changes?: (before: Dataset<R>, after: Dataset<R>) => Dataset<unknown>;
}

export interface Iteration {
  /** They stand for the rows before and after a round. */
  readonly before: SourceStep;
  readonly after: SourceStep;
  readonly round: Step;
  readonly changes: Step;
  readonly maxRounds: number;
  /** The datasets that were there before, and so are the same in every round. */
  readonly outer: ReadonlySet<Step>;
}

const creationOrder = new WeakMap<Step, number>();
let created = 0;

export function noteCreation(step: Step): void {
  if (!creationOrder.has(step)) creationOrder.set(step, ++created);
}

/** `build` gives the steps of a round, and of its changes, from the two stand-ins. */
export function describeIteration(
  options: IterateOptions<never>,
  site: CallSite | undefined,
  build: (before: Step, after: Step) => [round: Step, changes: Step],
): Iteration {
  requireKnown('iterate()', options, ['maxRounds', 'changes'], site);
  const { maxRounds = 100 } = options;
  if (!Number.isSafeInteger(maxRounds) || maxRounds < 1)
    throw new DeclarationError(`There cannot be ${maxRounds} rounds.`, 'Give a whole number above 0.', site);
  const standIn = (): SourceStep => ({
    kind: 'source',
    source: { kind: 'rows', rows: [] },
    fields: [{ name: 'state', type: { kind: 'null', nullable: true } }],
    isStandIn: true,
    site,
  });
  const [before, after, start] = [standIn(), standIn(), created];
  const [round, changes] = build(before, after);

  const outer = new Set<Step>();
  const seen = new Set([round, changes]);
  for (const step of seen) {
    const isOuter =
      (creationOrder.get(step) ?? Infinity) <= start ||
      (step.kind === 'source' && !step.isStandIn && inputsOf(step).length === 0);
    if (isOuter) outer.add(step);
    else for (const input of inputsOf(step)) seen.add(input);
  }
  return { before, after, round, changes, maxRounds, outer };
}
