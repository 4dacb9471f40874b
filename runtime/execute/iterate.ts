import { Problem } from '../../compiler/entry/errors.ts';
import type { LoopStep } from '../../compiler/entry/plans.ts';
import { READS, WRITES } from '../ground/engine.ts';
import type { Session } from './session.ts';

/** Only the count of rounds is kept in Node. The rows go back and forth between two tables on the engine. */
export async function runLoop(session: Session, step: LoopStep): Promise<void> {
  for (let round = 1; round <= step.maxRounds; round++) {
    const { statements, changes } = step.rounds[(round - 1) % 2] as LoopStep['rounds'][number];
    const hasChanged = await session.during({ ...step, title: `${step.title}, round ${round}` }, async () => {
      for (const statement of statements) await session.engine.execute(statement, WRITES);
      return (await session.engine.execute(changes, READS)).length > 0;
    });
    if (hasChanged) continue;
    for (const statement of round % 2 === 1 ? step.copyBack : [])
      await session.during(step, () => session.engine.execute(statement, WRITES));
    return;
  }
  throw await session.explain(
    new Problem(
      'unconverged',
      `The rows still change after ${step.maxRounds} rounds.`,
      'Raise maxRounds, or say in changes which differences are too small to count.',
    ),
    step,
  );
}
