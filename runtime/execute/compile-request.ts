import type { Sink } from '../../compiler/entry/compiling.ts';
import { compile } from '../../compiler/entry/compiling.ts';
import type { CompiledPlan, StoredSource } from '../../compiler/entry/plans.ts';
import { placeKey } from '../../compiler/entry/plans.ts';
import type { Server } from '../../compiler/entry/statements.ts';
import { pathResolver } from '../ground/engine-address.ts';
import type { SessionRequest } from './request.ts';
import type { SourceSurvey } from './source-survey.ts';

/** What a session has found out so far. */
interface Findings {
  readonly runTime: string;
  readonly server: Server;
  readonly sources: SourceSurvey;
}

/** Compiles a request for its sources as they are known to be. */
export function compileRequest(request: SessionRequest, { runTime, server, sources }: Findings): CompiledPlan {
  const { job, sinks, address, root, use, fixtureFor, optimize, earlierRows, streams } = request;
  // Files that another run may take away, or that may need a second look, are read to the end before the first row is handed on.
  const isBuffered = streams && sources.some(({ mayVanish, isGuess }) => mayVanish || isGuess);
  const buffered = sinks.map((sink) =>
    isBuffered ? { ...sink, step: { kind: 'cache', input: sink.step, site: undefined } as const } : sink,
  );
  return compile(job, buffered, {
    engine: address.kind,
    root,
    use,
    optimize,
    runTime,
    server,
    earlierRows,
    fixtureFor: (source, ...more) => ('rejectsOf' in source ? undefined : fixtureFor?.(source, ...more)),
    columnsOf: (probe) => sources.columnsOf(probe),
    isEmpty: (source) => sources.isEmpty(source),
    isOwnTarget: (source) => isTargetOf(sinks, source),
    locate: pathResolver(address, root),
    facts: (source) => sources.factsOf(source),
  });
}

export function isTargetOf(sinks: readonly Sink[], source: StoredSource): boolean {
  return (
    source.version === undefined &&
    sinks.some(
      ({ load }) =>
        load && placeKey(load.target, load.format === 'table') === placeKey(source.name, source.kind === 'table'),
    )
  );
}
