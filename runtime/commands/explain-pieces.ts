// What a job computes when only some of what it reads has changed.

import { hasScheme, isGlob, looksLikeFolder } from '../../compiler/entry/plans.ts';
import { withEngine } from '../connect/connect.ts';
import { IN_MEMORY } from '../connect/files.ts';
import { ruleInForce } from '../execute/incremental/costs.ts';
import { type Division, divide, ONLY_EMBEDDED } from '../execute/incremental/divide.ts';
import { type Place, placesOf, whyAlwaysRun } from '../execute/inputs.ts';
import type { DataVersion } from '../ground/data-version.ts';
import { ENGINE_TRAITS } from '../ground/engine-traits.ts';
import type { CheckedJob } from '../project/job-planner.ts';
import type { LoadedProject } from '../project/load-project.ts';

const isMany = ({ source, location }: Place): boolean =>
  source.kind === 'file' && (isGlob(location) || looksLikeFolder(location));

/** Gives nothing for a job with no source of many files. Without `isLive` it looks only at this machine's files. */
export async function explainPieces(
  loaded: LoadedProject,
  job: CheckedJob,
  isLive: boolean,
): Promise<string | undefined> {
  const [address] = loaded.engines;
  const { sources } = placesOf(job, loaded.graph, address);
  if (job.declared.schedule || !(isLive || sources.some(isMany))) return undefined;
  const always = ENGINE_TRAITS[address.kind].isEmbedded ? whyAlwaysRun(job, loaded.graph) : ONLY_EMBEDDED;
  if (always) return sources.some(isMany) ? `All, as ${always}.` : undefined;

  const rule = ruleInForce();
  const asked = sources.filter(({ source, location }) => isLive || (source.kind === 'file' && !hasScheme(location)));
  const found = await withEngine(isLive ? address : IN_MEMORY, { readOnly: true }, ({ stores }) =>
    stores.versionsOf(asked),
  );
  const unseen = { id: '', pieces: new Map([['?', '']]), bytes: new Map([['?', rule.leastJob]]) };
  const versions = new Map(
    sources.map((place): [Place, DataVersion] => {
      const version = found[asked.indexOf(place)];
      return [place, version?.id !== undefined ? version : isMany(place) ? unseen : { id: '' }];
    }),
  );
  const request = {
    ...job.bound,
    job: job.name,
    address,
    root: job.root,
    use: 'run',
    runTime: loaded.runTime,
  } as const;
  const words = describe(divide(job, request, versions, { ...rule, leastJob: 0 }));
  const today = divide(job, request, versions, rule);
  return !today.split && today.isMinor && words?.startsWith('Only')
    ? `${words} As yet it is too small to gain.`
    : words;
}

function describe(division: Division): string | undefined {
  if (!division.split) return division.cause && `All, as ${division.cause}.`;
  const {
    division: { sources, by },
    results,
    sides,
  } = division.split;
  const unit = by.length > 0 ? 'partitions' : sources.every(({ kind }) => kind === 'file') ? 'files' : 'pieces';
  const names = [...new Set(sources.map(({ name }) => name))].join(' and ');
  const causes = [...new Set(results.flatMap(({ cause }) => cause ?? []))];
  return [
    `Only the ${unit} of ${names} that are new or changed${sides.length > 0 ? ', or that meet a changed row of what they are joined to' : ''}.`,
    ...(results.some(({ cause, rejectsOf }) => !cause && !rejectsOf)
      ? ['It keeps partial results, and combines them.']
      : []),
    ...causes.map((cause) => `It keeps the rows below and does the rest in full, as ${cause}.`),
  ].join(' ');
}
