// The model as a graph. An id is `j3` for a job, `d5` for a dataset, and `d5.2` for a column of it.
import type { ColumnModel, DatasetModel, JobModel, ReportModel } from '../model.ts';
import { byId } from './dom.ts';

export const model: ReportModel = JSON.parse(byId('model').textContent ?? '');

export const nodeOf = (id: string): string => id.split('.')[0] as string;
export const jobAt = (id: string): JobModel | undefined =>
  id.startsWith('j') ? model.jobs[Number(id.slice(1))] : undefined;
export const datasetAt = (id: string): DatasetModel | undefined =>
  id.startsWith('d') ? model.datasets[Number(nodeOf(id).slice(1))] : undefined;
export const columnAt = (id: string): ColumnModel | undefined => datasetAt(id)?.columns[Number(id.split('.')[1])];

export function nameOf(id: string): string {
  return [jobAt(id)?.name ?? datasetAt(id)?.name, columnAt(id)?.name].filter((part) => part !== undefined).join(' › ');
}

type Links = ReadonlyMap<string, readonly string[]>;

const [backward, forward] = [new Map<string, string[]>(), new Map<string, string[]>()];
export const inputs: Links = backward;
export const outputs: Links = forward;

function link(from: string, to: string): void {
  if (!forward.get(from)?.push(to)) forward.set(from, [to]);
  if (!backward.get(to)?.push(from)) backward.set(to, [from]);
}

for (const [at, { reads, writes }] of model.jobs.entries()) {
  for (const dataset of reads) link(`d${dataset}`, `j${at}`);
  for (const dataset of writes) link(`j${at}`, `d${dataset}`);
}
for (const [at, { columns }] of model.datasets.entries())
  for (const [index, { from }] of columns.entries())
    for (const [dataset, column] of from) link(`d${dataset}.${column}`, `d${at}.${index}`);

/** All that one leads to, nearest first, without itself. */
export function reach(id: string, links: Links): Set<string> {
  const found = new Set([id]);
  for (const each of found) for (const next of links.get(each) ?? []) found.add(next);
  found.delete(id);
  return found;
}
