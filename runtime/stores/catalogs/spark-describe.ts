// Reads what `describe table extended` gives.

import type { ActualColumn } from '../../../compiler/entry/plans.ts';
import { actualColumn } from '../../ground/parse-type.ts';
export interface Description {
  readonly columns: readonly ActualColumn[];
  /** By column. */
  readonly comments: ReadonlyMap<string, string>;
  /** Columns, or transforms such as `days(seen)`. */
  readonly partitions: readonly string[];
  readonly hasClustering: boolean;
  readonly details: ReadonlyMap<string, string>;
}

export function readDescription(rows: readonly (readonly unknown[])[]): Description {
  const sections = new Map<string, [string, string, string | null][]>([['', []]]);
  let current = '';
  for (const row of rows as [string, string, string | null][]) {
    const [key, value] = row;
    if (key.startsWith('# ') && !value) {
      current = key;
      sections.set(key, []);
    } else if (key !== '' && key !== '# col_name') sections.get(current)?.push(row);
  }
  const section = (title: string): [string, string, string | null][] => sections.get(title) ?? [];
  return {
    // A query gives a text with a length as a plain one.
    columns: section('').map(([name, type]) => actualColumn(name, type.replace(/\b(var)?char\(\d+\)/g, 'string'))),
    comments: new Map(section('').flatMap(([name, , comment]) => (comment ? [[name, comment]] : []))),
    partitions: [
      ...section('# Partition Information').map(([name]) => name),
      ...section('# Partitioning').map(([, term]) => term),
    ],
    hasClustering: sections.has('# Clustering Information'),
    details: new Map(section('# Detailed Table Information').map(([key, value]) => [key, value])),
  };
}
