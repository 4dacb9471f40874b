// Runs a job piece by piece if it can, and whole if that is not possible after all. Either way it says so.

import type { TargetPlace } from '../../ground/stores.ts';
import { stateFile } from '../../observe/run-history.ts';
import { loadsOf } from '../../project/job-graph.ts';
import type { CheckedJob } from '../../project/job-planner.ts';
import { PieceState } from '../../state/pieces.ts';
import type { SessionRequest } from '../request.ts';
import type { JobStats, RunSummary } from '../run-job.ts';
import type { Decision } from '../skipping.ts';
import { placeOfTarget } from '../with-destinations.ts';
import { ruleInForce } from './costs.ts';
import { divide } from './divide.ts';
import { PieceRun } from './run.ts';

export const pieceStateOf = (
  { address, root }: Pick<SessionRequest, 'address' | 'root'>,
  target: TargetPlace,
): PieceState => new PieceState(target, address, (create) => stateFile(root, 'pieces', { create }));

export async function inPiecesOrWhole(
  job: CheckedJob,
  { reason, sources, isForSource }: Extract<Decision, { work: 'full' }>,
  request: SessionRequest,
  stats: JobStats,
  run: (request: SessionRequest) => Promise<RunSummary>,
): Promise<RunSummary> {
  const [first] = loadsOf(job);
  if (!first) return run(request);
  const { name, layout } = first.target;
  const own = { layout, name: request.redirect?.target(name, layout === 'table') ?? name };
  const state = pieceStateOf(request, placeOfTarget(request, own));
  const tell = (work: 'full' | 'incremental', words: string | undefined): void => {
    stats.work = work;
    stats.reason = words === undefined ? reason : `${reason}; ${work === 'full' ? 'in full, as ' : ''}${words}`;
  };

  const rule = ruleInForce();
  const isAsked = request.force || request.fullRefresh;
  const division = sources && !isAsked ? divide(job, request, sources, rule) : undefined;
  if (!division?.split) {
    if (division && (isForSource || !division.isMinor)) tell('full', division.cause);
    if (request.use === 'run') state.remove();
    else if (!sources && !isAsked && state.read()?.chunks.length)
      stats.reason = `${reason}; then only what has changed needs computing`;
    return run(request);
  }

  const incremental = new PieceRun({ ...division, rule, state, stats, tell, tellsWhy: isForSource === true });
  try {
    return await run({ ...request, incremental });
  } catch (error) {
    const cause = request.signal?.aborted || stats.loads.length > 0 ? undefined : incremental.causeOf(error);
    if (cause === undefined) throw error;
    request.log?.debug(`${job.name} begins again, in full: ${(error as Error).message}`);
    tell('full', cause);
    const summary = await run(request);
    await incremental.afterWhole();
    return summary;
  }
}
