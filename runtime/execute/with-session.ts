import { Again, retrying } from '../ground/retrying.ts';
import type { SessionRequest } from './request.ts';
import { Restart } from './restart.ts';
import { Session } from './session.ts';

const RESTARTS = { tries: 31, firstPauseMs: 2, longestPauseMs: 300 };

/** Does `work` in an open session, and begins again in a new one if another run replaces a source under it. */
export async function withSession<T>(request: SessionRequest, work: (session: Session) => Promise<T>): Promise<T> {
  const [session, result] = await begin(request, work);
  await close(session);
  session.restart.spools.remove();
  return result;
}

/** As `withSession`, for work that gives its results bit by bit. It can begin again only until the first. */
export async function* streamSession<T>(
  request: SessionRequest,
  work: (session: Session) => AsyncGenerator<T, void>,
): AsyncGenerator<T> {
  const [session, { results, first }] = await begin(request, async (opened) => {
    const results = work(opened);
    return { results, first: await results.next() };
  });
  session.restart.isAllowed = false;
  try {
    if (!first.done) yield first.value;
    yield* results;
  } finally {
    await results
      .return()
      .finally(() => close(session))
      .finally(() => session.restart.spools.remove());
  }
}

/** Gives the session in which `work` has succeeded, still open. */
function begin<T>(request: SessionRequest, work: (session: Session) => Promise<T>): Promise<[Session, T]> {
  let last: Restart | undefined;
  return retrying<[Session, T]>(async () => {
    const restart = new Restart(last);
    const session = new Session(request, restart);
    try {
      await session.open();
      return [session, await work(session)];
    } catch (error) {
      await close(session);
      last = restart;
      if (!restart.isDue) throw error;
      request.log?.debug('A source or a target was changed, or the engine needs more care. Beginning again.');
      throw new Again(error);
    }
  }, RESTARTS).catch((error: unknown) => {
    last?.spools.remove();
    throw error;
  });
}

async function close({ restart, sources, request, cleanUp }: Session): Promise<void> {
  // Only once it is sure not to begin again, so that nothing is said twice.
  if (!restart.isDue) sources.tell(request.log);
  await cleanUp.run();
}
