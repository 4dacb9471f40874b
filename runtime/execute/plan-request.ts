import { type JobPlan, planJobOnce } from '../../compiler/entry/compiling.ts';
import type { StoredSource } from '../../compiler/entry/plans.ts';
import { placeKey } from '../../compiler/entry/plans.ts';
import type { Server } from '../../compiler/entry/statements.ts';
import { type Load, makesTarget } from '../../dsl/loads.ts';
import { pathResolver } from '../ground/engine-address.ts';
import type { InspectedSources } from './inspected-sources.ts';
import type { SessionRequest } from './request.ts';

/** What a session has found out so far. */
interface Findings {
  readonly runTime: string;
  readonly server: Server;
  readonly sources: InspectedSources;
}

/** Plans a request for its sources as they are known to be. */
export function planRequest(request: SessionRequest, { runTime, server, sources }: Findings): JobPlan {
  const { job, sinks, address, root, use, fixtureFor, optimize, earlierRows, streams } = request;
  // Files that another run may take away, or that may need a second look, are read to the end before the first row is handed on.
  const isBuffered = streams && sources.some(({ version, access }) => version?.mayVanish || access?.isGuess);
  const buffered = isBuffered
    ? sinks.map((sink) => ({ ...sink, step: { kind: 'cache', input: sink.step, site: undefined } as const }))
    : sinks;
  const { interval, unchanging, targetsOfJob, schemas, timeZone, redirect, fromNothing } = request;
  // A job that rewrites a table in place, in no mode and by no intervals, has nothing else to make it from.
  const built = sinks.filter(
    ({ load }) => load && makesTarget(load.options) && (interval || (load.options.mode ?? 'replace') !== 'replace'),
  );
  return planJobOnce(job, buffered, {
    ...{ interval, unchanging, targetsOfJob, schemas, timeZone, redirect, fromNothing },
    engine: address.kind,
    root,
    use,
    optimize,
    runTime,
    server,
    earlierRows,
    storesFiles: sources.watched === undefined,
    fixtureFor: (source, ...more) => ('rejectsOf' in source ? undefined : fixtureFor?.(source, ...more)),
    columnsOf: (probe) => sources.columnsOf(probe),
    isEmpty: (source) =>
      sources.isEmpty(source) || (fromNothing === true && isTargetOf({ sinks: built, redirect }, source)),
    isOwnTarget: (source) => isTargetOf(request, source),
    locate: pathResolver(address, root),
    facts: (source) => sources.factsOf(source),
  });
}

export function isTargetOf(
  { sinks, redirect }: Pick<SessionRequest, 'sinks' | 'redirect'>,
  source: StoredSource,
): boolean {
  const keyOf = ({ target, format }: Load<never>): string =>
    placeKey(redirect?.target(target, format === 'table') ?? target, format === 'table');
  return (
    source.version === undefined &&
    sinks.some(({ load }) => load && keyOf(load) === placeKey(source.name, source.kind === 'table'))
  );
}
