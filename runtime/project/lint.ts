import type { Place } from '../../compiler/entry/errors.ts';
import type { PlanSource } from '../../compiler/entry/plans.ts';
import { storedSchema } from '../../compiler/entry/plans.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import { columnName } from '../../dsl/data-type.ts';
import { sameName } from '../ground/same-name.ts';
import type { GraphJob, Link } from './job-graph.ts';
import { type JobGraph, loadsOf, sourcesOf } from './job-graph.ts';

// What fits between jobs, but is seldom what was meant.

interface Warning {
  readonly message: string;
  readonly place: Place | undefined;
}

/** Of what `readers` read by name. */
export function lintJobs<J extends GraphJob>(graph: JobGraph<J>, readers: readonly J[]): Warning[] {
  let byDeletion: Map<string, { job: J; name: string; key: string }[]> | undefined;
  const nearMiss = (reader: J, { source, place }: PlanSource): Warning[] => {
    const key = graph.keyOf(reader, source.name, source.kind === 'table');
    if (graph.writersOf(key).length > 0) return [];
    byDeletion ??= targetsByDeletion(graph);
    const near = deletions(key)
      .flatMap((short) => byDeletion?.get(short) ?? [])
      // A job cannot mean to read what comes after it.
      .find((other) => isOneEditApart(key, other.key) && !graph.reach([reader], 'downstream').has(other.job));
    return near
      ? [
          {
            message: `No job writes ${source.name}, but "${near.job.name}" writes ${near.name}. If that is meant, read it with fromJob().`,
            place,
          },
        ]
      : [];
  };
  return readers.flatMap((reader) => [
    ...sourcesOf(reader).flatMap((source) => nearMiss(reader, source)),
    ...graph.linksInto(reader).flatMap(nullableMismatches),
  ]);
}

function nullableMismatches({ writer, load, reader, source: { source, fields, place } }: Link<GraphJob>): Warning[] {
  const stored = storedSchema(load.schema, load.target.mode);
  const mayBeNull = (field: NamedField): boolean =>
    stored.some(({ name, type }) => type.nullable && sameName(name, columnName(field)));
  return fields
    .filter((field) => source.version === undefined && !field.type.nullable && !field.default && mayBeNull(field))
    .map((field) => ({
      message: `Job "${reader.name}" takes "${columnName(field)}" of ${source.name} for never null, but job "${writer.name}" may write null there. Declare it .nullable(), or read it with fromJob().`,
      place,
    }));
}

/** Two names that are one edit apart have one of these in common, so no pair of names need be compared. */
function deletions(key: string): string[] {
  const start = key.lastIndexOf('/', key.lastIndexOf('/', key.length - 2) - 1) + 1;
  return [key, ...Array.from(key.slice(start), (_, at) => key.slice(0, start + at) + key.slice(start + at + 1))];
}

function targetsByDeletion<J extends GraphJob>(
  graph: JobGraph<J>,
): Map<string, { job: J; name: string; key: string }[]> {
  const found = new Map<string, { job: J; name: string; key: string }[]>();
  for (const job of graph.jobs)
    for (const { target } of loadsOf(job)) {
      const entry = { job, name: target.name, key: graph.keyOf(job, target.name, target.layout === 'table') };
      for (const short of deletions(entry.key)) if (!found.get(short)?.push(entry)) found.set(short, [entry]);
    }
  return found;
}

/** A letter added, dropped or changed, or two exchanged. Another digit makes another table, as of another year. */
function isOneEditApart(a: string, b: string): boolean {
  let [start, end] = [0, 0];
  while (start < a.length && a[start] === b[start]) start++;
  while (end < Math.min(a.length, b.length) - start && a.at(-1 - end) === b.at(-1 - end)) end++;
  const [x, y] = [a.slice(start, a.length - end), b.slice(start, b.length - end)];
  if (/^\d*$/.test(x + y)) return false;
  return Math.max(x.length, y.length) === 1 || (x.length === 2 && y === `${x[1]}${x[0]}`);
}
