// Picks the sources to read piece by piece, and the size of a piece.

import type { JobPlan } from '../compile/job-plan.ts';
import type { StoredSource } from '../compiled-plan.ts';
import type { Division, PartitionColumn } from './dependence.ts';
import { Indivisible } from './kept.ts';
import { type Split, splitJob, type WhyWhole } from './split.ts';

/** A source that has pieces. */
export interface Candidate {
  readonly source: StoredSource;
  readonly partitions: readonly PartitionColumn[];
}

/** The first candidate is the largest, and is always divided. Throws `Indivisible` if nothing would be gained. */
export function chooseSplit(plan: JobPlan, candidates: readonly Candidate[], whyWhole: WhyWhole): Split {
  const [{ source, partitions }, ...others] = candidates as [Candidate, ...Candidate[]];
  const attempt = (division: Division): Split | Indivisible => {
    try {
      return splitJob(plan, division, whyWhole);
    } catch (error) {
      if (error instanceof Indivisible) return error;
      throw error;
    }
  };
  let best = attempt({ sources: [source], by: [] });
  if (best instanceof Indivisible && others.length === 0) throw best;
  const consider = (division: Division): void => {
    const split = attempt(division);
    if (burdenOf(split) < burdenOf(best)) best = split;
  };
  const sources = (): readonly StoredSource[] => (best instanceof Indivisible ? [source] : best.division.sources);
  for (const other of others) if (burdenOf(best) > 0) consider({ sources: [...sources(), other.source], by: [] });
  const levels = partitions.length > 1 ? [partitions, ...partitions.map((each) => [each])] : [partitions];
  for (const by of levels) if (by.length > 0 && burdenOf(best) > 0) consider({ sources: [source], by });
  if (best instanceof Indivisible) throw best;

  const { direct, results } = best;
  const wasted = results.find(({ cause, isCostly }) => cause !== undefined && !isCostly);
  if (direct.length === 0 && wasted) throw new Indivisible(wasted.cause);
  if (direct.length + results.length === 0) throw new Indivisible(`no load reads ${source.name} but through a fromSql`);
  return best;
}

/** How many of its queries keep rows just as they are. */
function burdenOf(split: Split | Indivisible): number {
  if (split instanceof Indivisible) return Infinity;
  return split.results.filter(({ cause }) => cause).length + split.sides.filter(({ isPiece }) => isPiece).length;
}
