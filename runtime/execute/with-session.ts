import { setTimeout as sleep } from 'node:timers/promises';
import type { SessionRequest } from './request.ts';
import { Restart } from './restart.ts';
import { Session } from './session.ts';

/** How often work begins again because another run replaced a source under it. */
const MOST_RESTARTS = 30;

/** Does `work` in an open session, and begins again in a new one if a source is replaced under it. */
export async function withSession<T>(request: SessionRequest, work: (session: Session) => Promise<T>): Promise<T> {
  let result: T | undefined;
  for await (const only of streamSession(request, async function* (session) {
    yield await work(session);
  }))
    result = only;
  return result as T;
}

/** As `withSession`, for work that gives its results bit by bit. */
export async function* streamSession<T>(
  request: SessionRequest,
  work: (session: Session) => AsyncIterable<T>,
): AsyncGenerator<T> {
  for (let count = 0, restart = new Restart(); ; count++, restart = new Restart(restart.isThorough)) {
    const session = new Session(request, restart);
    try {
      await session.open();
      for await (const result of work(session)) {
        restart.isAllowed = false;
        yield result;
      }
      return;
    } catch (error) {
      if (!restart.isDue || count === MOST_RESTARTS) throw error;
      request.log?.debug('A source or a target was changed, or is not as it seemed. Beginning again.');
    } finally {
      // Only once it is sure not to begin again, so that nothing is said twice.
      if (!restart.isDue) session.sources.tell(request.log);
      await session.cleanUp.run();
    }
    await sleep(Math.random() * 20 * count);
  }
}
