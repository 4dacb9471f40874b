// Commits a load, finds out what became of a commit that failed, and tries again after another run's.

import { Problem } from '../../compiler/entry/errors.ts';
import type { Announce, Outcome, Verdict } from '../ground/destination.ts';
import { Overtaken } from '../ground/destination.ts';
import { Again, retrying } from '../ground/retrying.ts';

const MOST_TRIES = 20;

export interface Commit {
  readonly target: string;
  /** One try, which announces its receipt just before it commits. Gives the number of rows, if the store tells it. */
  send(announce: Announce, isRetry: boolean): Promise<number | undefined>;
  judge(error: Error): Verdict;
  outcomeOf(receipt: string): Promise<Outcome>;
  /** A commit that is turned down may have landed even so, as when a client sends it twice. */
  readonly doubtsRefusals?: boolean;
  /** It is as right after another run's commit as before it. */
  readonly isRepeatable?: boolean;
}

export interface Committed {
  readonly receipt: string;
  readonly rows: number | undefined;
}

export function commit(how: Commit, announce: Announce): Promise<Committed> {
  const attempt = async (count: number): Promise<Committed> => {
    let [receipt, isAnnouncing] = ['', false];
    const noting: Announce = async (given) => {
      isAnnouncing = true;
      await announce(given);
      [receipt, isAnnouncing] = [given, false];
    };
    try {
      const rows = await how.send(noting, count > 1);
      return { receipt, rows };
    } catch (error) {
      if (isAnnouncing) throw error;
      const verdict = how.judge(error as Error);
      if (receipt && (verdict === 'unanswered' || how.doubtsRefusals)) {
        const outcome = await how.outcomeOf(receipt).catch((): Outcome => ({ is: 'unknown' }));
        if (outcome.is === 'landed') return { receipt, rows: outcome.rows };
        // A server goes through with a commit that it has begun, whatever becomes of the client.
        if (verdict === 'unanswered' || outcome.is === 'unknown')
          throw unknownOutcome(how.target, outcome, error as Error);
      }
      if (verdict !== 'conflict') throw error;
      throw how.isRepeatable ? new Again(new Overtaken(how.target)) : new Overtaken(how.target);
    }
  };
  return retrying(attempt, { tries: MOST_TRIES, longestPauseMs: 1000 });
}

function unknownOutcome(target: string, { is }: Outcome, error: Error): Problem {
  const [said] = error.message.split('\n');
  const found = is === 'absent' ? `${target} shows no commit of it so far` : `It was writing ${target}`;
  const isKnown = error instanceof Problem && error.kind === 'outcomeUnknown';
  return new Problem(
    'outcomeUnknown',
    isKnown ? `${said} ${found}.` : `${said} ${found}, and the server may still commit: outcome unknown.`,
    `Run it again with --resume, or with the same --run-key: etlc then looks first whether the rows have landed.${isKnown ? ` ${error.hint}` : ''}`,
  );
}
