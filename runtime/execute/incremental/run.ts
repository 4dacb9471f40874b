// One run of a job piece by piece: keeps the chunks that still hold, computes the other pieces, and readies the top.

import { fingerprintOf } from '../../../compiler/entry/compiling.ts';
import { EtlcError } from '../../../compiler/entry/errors.ts';
import type { Split } from '../../../compiler/entry/incremental.ts';
import type { CompiledPlan, LoadStep } from '../../../compiler/entry/plans.ts';
import type { DataVersion } from '../../ground/data-version.ts';
import type { StagedLoad } from '../../ground/destination.ts';
import type { Part, PieceStore } from '../../ground/pieces.ts';
import type { Chunk, KeptFile, PieceRecord, PieceState } from '../../state/pieces.ts';
import { digestOf, type Place, settingsDigest } from '../inputs.ts';
import type { Incremental } from '../request.ts';
import type { JobStats } from '../run-job.ts';
import type { Session } from '../session.ts';
import {
  areScattered,
  chunkCost,
  inChunks,
  isTooLarge,
  LEAST_REUSE,
  PACKED,
  type Rule,
  tooMany,
  totalOf,
} from './costs.ts';
import { Earlier } from './earlier.ts';
import { describeShare, hasPieces, type Piece, piecesOf } from './pieces.ts';
import { type Means, updateSides, watchSides } from './sides.ts';
import { FallBack, Stages } from './stages.ts';
import { type DirectTarget, directTarget } from './targets.ts';

interface Setup {
  readonly rule: Rule;
  readonly split: Split;
  /** The sources that it divides. */
  readonly places: readonly Place[];
  readonly state: PieceState;
  readonly stats: JobStats;
  /** Says how much is computed, or why all is. */
  tell(work: 'full' | 'incremental', words: string | undefined): void;
  /** Whether a run that keeps no chunk is to say why. */
  readonly tellsWhy: boolean;
}

const NOTHING = { chunks: [], targets: [], sides: [], misses: 0 } as const;

export class PieceRun implements Incremental {
  #isComputing = false;
  #record: Omit<PieceRecord, 'targets'> | undefined;
  /** Set while it computes all pieces. */
  #fromNothing: Pick<Work, 'plan' | 'total'> | undefined;
  #targets: readonly DirectTarget[] = [];
  #log: Session['request']['log'];

  constructor(private readonly setup: Setup) {}

  async compute(session: Session): Promise<ReadonlyMap<string, StagedLoad>> {
    const { split, state, stats } = this.setup;
    [this.#isComputing, this.#record, this.#targets] = [true, undefined, []];
    this.#log = session.request.log;
    const store = session.engine.stores.pieces as PieceStore;
    session.cleanUp.add(async () => state.tidy());
    stats.enter('stage');
    const staged = await this.#compute({ session, store, state, split, stages: new Stages(session, store) });
    this.#isComputing = false;
    if (staged) return staged;
    stats.enter('prepare');
    await session.prepare();
    return new Map();
  }

  async end(): Promise<void> {
    if (!this.#record) return;
    try {
      const targets: string[] = [];
      for (const target of this.#targets) targets.push((await target.end()) ?? '');
      this.setup.state.save({ ...this.#record, targets });
    } catch (error) {
      this.#log?.debug(`No pieces were kept: ${(error as Error).message}`);
    }
  }

  /**
   * Why the job is to be run whole after this error, if it is. A chunk may fail for a row that a filter above would have
   * kept from being read, so only the whole job can tell what is wrong.
   */
  causeOf(error: unknown): string | undefined {
    const { message } = error as Error;
    if (error instanceof FallBack) return message;
    if (!this.#isComputing && !message.includes(this.setup.state.folder)) return undefined;
    const [found] = error instanceof EtlcError ? error.diagnostics : [];
    const reason = `computing it in pieces failed (${(found?.message ?? message).split('\n')[0]?.replace(/\.$/, '')})`;
    this.#record = undefined;
    // What the sources hold would fail the next try too.
    if (this.#fromNothing && /^ETL40[123]$/.test(found?.code ?? ''))
      this.#decline(reason, this.#fromNothing.plan, this.#fromNothing.total);
    return reason;
  }

  /** After the whole job has run well instead. */
  async afterWhole(): Promise<void> {
    this.setup.state.remove();
    this.#targets = [];
    if (this.#record?.declined) await this.end();
  }

  /** Gives nothing if the job is to run as any other. */
  async #compute(means: Means): Promise<Map<string, StagedLoad> | undefined> {
    const { session, split, state } = means;
    const { rule } = this.setup;
    const { loads } = session;
    if (loads.some((load) => session.commits.hasLanded(load)))
      return this.#whole('some of its loads have landed already');
    const pieces = await this.#pieces(session);
    const total = totalOf(pieces);
    const plan = this.#planDigest(session);
    const stored = state.read();
    const declined = stored?.plan === plan ? stored.declined : undefined;
    if (declined && total < 2 * declined.cost) return this.#whole(declined.reason);

    const targets: DirectTarget[] = [];
    for (const at of split.direct) targets.push(await directTarget(session, means.store, loads[at] as LoadStep));
    const earlier = new Earlier(stored, plan, targets, state);
    const { intact, adding, misses } = earlier;
    const isDry = session.request.use !== 'run';
    if (rule.learns && earlier.isFutile(pieces)) {
      if (!isDry) this.#record = { ...NOTHING, plan, misses, seen: pieces.map(({ digest }) => digest) };
      return this.#whole('its last runs could use little of one another');
    }
    const untouched = earlier.holding([...pieces, ...this.#united(intact?.sides ?? [])]);
    if (isDry) {
      const isSame = (await watchSides(means)()) === (intact?.sidesRead ?? null);
      return void this.#tell(
        untouched,
        pieces,
        earlier.whyNoneHolds,
        isSame ? '' : ', and any that meet a changed key',
      );
    }

    const { sides, sidesRead, ...current } = await updateSides(means, intact && { ...intact, chunks: untouched });
    const sidesCost = PACKED * sides.reduce((sum, { bytes }) => sum + bytes, 0);
    if (rule.learns && sidesCost > total)
      throw this.#decline('what its pieces are joined to is larger than they', plan, total);
    const all = [...pieces, ...this.#united(sides)];
    const holding = earlier.holding(all, current.chunks);
    const cost = chunkCost(rule, total, sidesCost);
    const merged = adding ? [] : tooMany(rule, holding, cost);
    const kept = holding.filter((chunk) => !merged.includes(chunk));
    const missing = this.#tell(kept, all, merged.length > 0 ? 'its small chunks are joined' : earlier.whyNoneHolds);

    const groups = adding ? [missing] : inChunks(missing, cost);
    const chunks = await this.#computeChunks(means, { plan, total, targets, sides, kept, groups });
    const now = new Set((await this.#pieces(session)).map(({ digest }) => digest));
    const moved = missing.find(({ source, digest }) => source && !now.has(digest));
    if (moved) throw new FallBack(`${moved.source?.name} changed while it was read`);

    const staged = new Map<string, StagedLoad>();
    for (const [at, { load, stage }] of targets.entries())
      staged.set(load.target.name, await session.during(load, () => stage(kept.map(({ parts }) => parts[at] as Part))));
    await this.#enterTop(means, loads, chunks);
    this.#targets = targets;
    const isMiss = totalOf(holding) < LEAST_REUSE * total;
    this.#record ??= { plan, chunks, sides, sidesRead, misses: isMiss ? misses : 0 };
    return staged;
  }

  /** Gives all chunks, with those that were `kept`. */
  async #computeChunks(means: Means, work: Work): Promise<Chunk[]> {
    const { rule, split } = this.setup;
    const { plan, total, kept } = work;
    this.#fromNothing = kept.length === 0 ? work : undefined;
    const groups = [...work.groups];
    const made: Chunk[] = [];
    let id = Math.max(0, ...kept.map((chunk) => chunk.id));
    for (let group = groups.shift(); group; group = groups.shift()) {
      made.push(await this.#computeChunk(means, work, group, ++id));
      if (!rule.learns || kept.length > 0) continue;
      const [first, second] = made as [Chunk, Chunk?];
      if (
        made.length === 2 &&
        groups.length > 1 &&
        second?.parts.some((part, at) => areScattered(first.parts[at] as Part, part))
      )
        groups.splice(0, groups.length, groups.flat());
      const large = made.length === 1 && split.direct.length === 0 && this.#tooLarge(first);
      if (!large) continue;
      const fallBack = this.#decline(large, plan, total);
      if (first.cost < total / 2) throw fallBack;
    }
    // A table takes a chunk even of no pieces.
    return [...kept, ...made].filter(({ pieces }) => pieces.length > 0);
  }

  async #computeChunk(
    means: Means,
    { targets, sides, kept }: Work,
    pieces: readonly Piece[],
    id: number,
  ): Promise<Chunk> {
    const { session, stages, store, state, split } = means;
    const hasUnited = pieces.some(({ source }) => !source);
    await stages.enterToKeep(split.chunkPlan(id), {
      pieces: this.setup.places.map(({ source }) => [
        source,
        pieces.flatMap((piece) => (piece.source === source ? piece.names : [])),
      ]),
      kept: split.sides.map((side, at) => [
        side,
        side.isPiece && !hasUnited ? [] : [state.pathOf(sides[at] as KeptFile)],
      ]),
    });
    await session.runChecks();
    const [parts, files]: [Part[], KeptFile[]] = [[], []];
    for (const [at, load] of session.loads.entries()) {
      const target = targets[at];
      if (target) parts.push(await session.during(load, () => target.write(load, kept.length > 0)));
      else files.push(await session.during(load, () => state.add((path) => store.keep(load.sql, path))));
    }
    const borrows = session.sources.some(({ schema }) => schema?.isBorrowed);
    return { id, pieces: pieces.map(({ digest }) => digest), cost: totalOf(pieces), borrows, parts, files };
  }

  #tooLarge({ files, cost }: Chunk): string | undefined {
    const { results } = this.setup.split;
    const bytes = files.reduce((sum, file) => sum + file.bytes, 0);
    const isCostly = results.some((result) => result.isCostly);
    if (!isTooLarge(bytes, cost, isCostly)) return undefined;
    const cause = results.find((result) => result.cause)?.cause;
    return cause ? `${cause}, and to keep them would not pay` : 'its partial results are too large to pay';
  }

  /** Makes the rest of the job the session's plan. It has all of `loads`, of which the direct ones are staged. */
  async #enterTop(
    { session, stages, state, split }: Means,
    loads: readonly LoadStep[],
    chunks: readonly Chunk[],
  ): Promise<void> {
    const { log } = session.request;
    const filesOf = (at: number): KeptFile[] => chunks.map(({ files }) => files[at] as KeptFile);
    const warnings = split.results.flatMap(({ rejectsOf: source }, at) => {
      const count = filesOf(at).reduce((sum, { rows }) => sum + rows, 0);
      if (source?.kind !== 'file' || count === 0) return [];
      if (count > (source.reading?.maxRejects ?? 0)) throw new FallBack(`${source.name} has too many bad rows`);
      return rejectsWarning(source.name, count);
    });
    const withAllLoads = (top: CompiledPlan): CompiledPlan => {
      const own = top.steps.filter((step) => step.kind === 'load');
      const all = loads.map((load, at) => (split.direct.includes(at) ? load : (own.shift() as LoadStep)));
      return { ...top, steps: [...top.steps.filter((step) => step.kind !== 'load'), ...all] };
    };
    const kept = split.results.map(
      (result, at) => [result, filesOf(at).flatMap((file) => (file.rows > 0 ? state.pathOf(file) : []))] as const,
    );
    await stages.enter(split.topPlan, { kept }, withAllLoads);
    for (const note of stages.notes) log?.info(note);
    for (const warning of warnings) log?.warn(warning);
  }

  async #pieces({ engine }: Session): Promise<Piece[]> {
    const { places, split } = this.setup;
    const versions = await engine.stores.versionsOf(places);
    return places.flatMap((place, at) => {
      const version = versions[at] as DataVersion;
      if (!hasPieces(version)) throw new FallBack(`${place.source.name} has no pieces any more`);
      return piecesOf(place, version, split.division.by);
    });
  }

  /** The sides that are united with the pieces, as one more piece. */
  #united(copies: readonly KeptFile[]): Piece[] {
    const own = copies.filter((_, at) => this.setup.split.sides[at]?.isPiece);
    const cost = PACKED * own.reduce((sum, { bytes }) => sum + bytes, 0);
    return own.length > 0 ? [{ digest: digestOf(own, undefined), cost, names: [] }] : [];
  }

  /** It has the loads in their order, since kept files are known by that. The top may change freely. */
  #planDigest({ request, loads }: Session): string {
    const { split } = this.setup;
    const plans = [split.chunkPlan(0), split.sidesPlan].map((plan) => {
      const { job, loads: own } = fingerprintOf(plan);
      return [job, own.map(({ whole }) => whole)];
    });
    const targets = split.direct.map((at) => loads[at]?.target.location);
    const by = split.division.by.map(({ name }) => name);
    return digestOf([plans, targets, by, settingsDigest(request.address)], undefined);
  }

  /** Says how much is to be computed, and gives those pieces. */
  #tell(kept: readonly Chunk[], pieces: readonly Piece[], whyNone: string, more = ''): Piece[] {
    const { tell, split, tellsWhy } = this.setup;
    const done = new Set(kept.flatMap((chunk) => chunk.pieces));
    const missing = pieces.filter(({ digest }) => !done.has(digest));
    if (kept.length > 0) tell('incremental', describeShare(split, missing, pieces) + more);
    else this.#whole(tellsWhy ? whyNone : undefined);
    return missing;
  }

  /** Later runs are not to try, until the sources have grown. */
  #decline(reason: string, plan: string, cost: number): FallBack {
    this.#record = { ...NOTHING, plan, declined: { reason, cost } };
    return new FallBack(reason);
  }

  #whole(cause: string | undefined): undefined {
    this.setup.tell('full', cause);
  }
}

interface Work {
  readonly plan: string;
  /** The cost of all pieces. */
  readonly total: number;
  readonly targets: readonly DirectTarget[];
  readonly sides: readonly KeptFile[];
  readonly kept: readonly Chunk[];
  /** The pieces of each chunk to compute. */
  readonly groups: readonly (readonly Piece[])[];
}

const rejectsWarning = (name: string, count: number): string =>
  `${count.toLocaleString('en-US')} bad ${count === 1 ? 'row' : 'rows'} of ${name} went to its rejects.`;
