// Whether a job can be computed piece by piece, and how.

import type { JobPlan } from '../../../compiler/entry/compiling.ts';
import { EtlcError } from '../../../compiler/entry/errors.ts';
import { chooseSplit, Indivisible, type Split, type WhyWhole } from '../../../compiler/entry/incremental.ts';
import { layoutOf, sourceKey, tableName } from '../../../compiler/entry/plans.ts';
import type { DataVersion } from '../../ground/data-version.ts';
import { type CatalogAddress, type EngineAddress, pathResolver, serverOf } from '../../ground/engine-address.ts';
import { ENGINE_TRAITS } from '../../ground/engine-traits.ts';
import { isS3 } from '../../ground/location.ts';
import { sameName } from '../../ground/same-name.ts';
import { loadsOf } from '../../project/job-graph.ts';
import type { CheckedJob } from '../../project/job-planner.ts';
import type { Place } from '../inputs.ts';
import { InspectedSources } from '../inspected-sources.ts';
import { planRequest } from '../plan-request.ts';
import type { SessionRequest } from '../request.ts';
import { type Rule, totalOf } from './costs.ts';
import { candidateOf, hasPieces, piecesOf } from './pieces.ts';

export const ONLY_EMBEDDED = 'only embedded DuckDB computes a job in pieces';

export type Division =
  /** `places` are the sources that it divides. */
  | { readonly split: Split; readonly places: readonly Place[] }
  /** `cause` follows `as`. With `isMinor` it is worth telling only when a change has been missed. */
  | { readonly split?: undefined; readonly cause: string | undefined; readonly isMinor?: true };

/** There is no cause to tell for a job that reads only single files, and tables that DuckDB has made whole. */
export function divide(
  job: CheckedJob,
  request: SessionRequest,
  sources: ReadonlyMap<Place, DataVersion>,
  rule: Rule,
): Division {
  const costed = [...sources]
    .map(([place, version]) => ({ place, version, pieces: piecesOf(place, version) }))
    .map((each) => ({ ...each, cost: totalOf(each.pieces) }))
    .sort((a, b) => b.cost - a.cost);
  const divisible = costed.filter(({ version }) => hasPieces(version));
  const [[heaviest], [largest]] = [costed, divisible];
  if (!heaviest || !largest) return { cause: whyUndivided(request.address, [...sources]), isMinor: true };
  if (totalOf(divisible) < rule.leastJob)
    return { cause: largest.pieces.length > 1 ? 'it is too small to gain' : undefined, isMinor: true };
  if (rule.learns && heaviest.cost > totalOf(divisible))
    return { cause: `most of what it reads is ${heaviest.place.source.name}, which is one file` };
  const cause = whyNever(job);
  if (cause) return { cause };

  const { address, runTime = '' } = request;
  try {
    const plan = planRequest(request, { runTime, server: serverOf(address), sources: new InspectedSources() });
    const candidates = divisible.map(({ place, version }) => candidateOf(place, version));
    const split = chooseSplit(plan, candidates, whyWhole(request));
    const keys = new Set(split.division.sources.map(sourceKey));
    return { split, places: divisible.flatMap(({ place }) => (keys.has(sourceKey(place.source)) ? place : [])) };
  } catch (error) {
    if (error instanceof Indivisible) return { cause: error.message };
    // The job itself will tell what is wrong with it, and may be too deep only for this.
    if (error instanceof EtlcError || error instanceof RangeError) return { cause: 'its plan cannot be divided' };
    throw error;
  }
}

function whyUndivided(address: EngineAddress, sources: readonly [Place, DataVersion][]): string | undefined {
  if (!ENGINE_TRAITS[address.kind].isEmbedded)
    return sources.every(([, { id }]) => id !== undefined) ? ONLY_EMBEDDED : undefined;
  const [table] =
    sources.find(
      ([{ source, query }, { id }]) => id && !query && source.kind === 'table' && catalogOf(source.name, address),
    ) ?? [];
  return table && `${table.source.name} lies in a catalog, whose tables are not divided`;
}

function whyNever(job: CheckedJob): string | undefined {
  const other = loadsOf(job).find(({ target }) => target.mode || target.view)?.target;
  if (other) return other.view ? `${other.name} is a view` : `${other.name} has the mode "${other.mode}"`;
  if (job.holdsSecret) return 'what it would keep may be made from a secret';
  if (job.fingerprint.unpinned.some(({ kind }) => kind === 'now')) return 'it reads the time of the run';
  return undefined;
}

/** A target takes the rows of chunks only where its commit stays as atomic as that of a full run. */
function whyWhole({ address, root }: SessionRequest): WhyWhole {
  return ({ load }: JobPlan['loads'][number]) => {
    if (!load) return 'its rows go nowhere';
    const { format, target, options } = load;
    if (format === 'table') {
      if (options.versioned) return `${target} keeps versions`;
      return catalogOf(target, address)?.type === 'postgres' ? `${target} has no version to add to` : undefined;
    }
    if (layoutOf(format, target, Boolean(options.partitionBy?.length)) === 'file') return `${target} is one file`;
    if (options.spreadsheet) return `${target} is written for spreadsheets`;
    const isAtomic = !isS3(pathResolver(address, root)(target)) || options.versioned;
    return isAtomic || options.allow?.includes('nonAtomic')
      ? undefined
      : `S3 can replace several files of ${target} at once only with versioned: true`;
  };
}

export function catalogOf(table: string, { catalogs = [] }: EngineAddress): CatalogAddress | undefined {
  const parts = tableName(table);
  return catalogs.find(({ name }) => parts.length > 1 && sameName(name, parts[0] as string));
}
