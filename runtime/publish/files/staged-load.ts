import { Problem } from '../../../compiler/entry/errors.ts';
import type { Announce, Published, StagedLoad, Verdict } from '../../ground/destination.ts';
import type { Prepared } from '../../stores/files/file-store.ts';
import { type Commit, commit } from '../commit.ts';

/** A load that lacks only its commit. */
export interface PreparedLoad extends Pick<StagedLoad, 'versionMade'> {
  readonly commit: Prepared;
  readonly published: Published;
  checkAgain?(): Promise<void>;
}

interface Staged extends Pick<Commit, 'target' | 'outcomeOf'> {
  readonly receipt: string;
  discard(): Promise<void>;
}

const judge = (error: Error): Verdict =>
  error instanceof Problem && error.kind === 'outcomeUnknown' ? 'unanswered' : 'refused';

/** Leaves nothing behind if the preparing fails. */
export async function stagedLoad(
  preparing: Promise<PreparedLoad>,
  { target, receipt, outcomeOf, discard }: Staged,
): Promise<StagedLoad> {
  const prepared = await preparing.catch(async (error: unknown) => {
    await discard().catch(() => undefined);
    throw error;
  });
  const send = async (announce: Announce): Promise<undefined> => {
    await prepared.checkAgain?.();
    await announce(receipt);
    await prepared.commit();
  };
  return {
    publish: (announce) => commit({ target, send, judge, outcomeOf }, announce).then(() => prepared.published),
    cleanUp: discard,
    versionMade: prepared.versionMade,
  };
}
