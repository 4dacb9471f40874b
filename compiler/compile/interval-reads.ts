// Which span of each source a plan reads.

import { columnName } from '../../dsl/data-type.ts';
import type { PlanInterval, PlanSource } from '../compiled-plan.ts';
import type { Query } from '../plan/nodes.ts';
import { sourceKey } from '../plan/source-facts.ts';
import { type Bounds, boundsSetBy, either } from '../plan/time-bounds.ts';
import { nodesOf } from '../plan/traverse.ts';
import { filteredScans } from './checks.ts';

type Windows = Record<string, Bounds>;

/** For each source, in their order. `queries` are optimized, so that each filter is as near to its scan as it may be. */
export function windowsRead(sources: readonly PlanSource[], queries: readonly Query[]): PlanInterval['reads'] {
  const found = new Map<string, Windows>();
  const add = (key: string, own: Windows): void => {
    const others = found.get(key) ?? own;
    const shared = Object.keys(own).filter((name) => Object.hasOwn(others, name));
    found.set(key, Object.fromEntries(shared.map((name) => [name, either(own[name] ?? {}, others[name] ?? {})])));
  };
  for (const { input } of queries) {
    const nodes = nodesOf(input);
    const definitions = nodes.flatMap((node) => (node.kind === 'compute' ? node.definitions : []));
    for (const node of nodes)
      if (node.kind === 'sql') for (const name of node.reads) add(sourceKey({ kind: 'table', name }), {});
    for (const { scan, filter } of filteredScans(input)) {
      const bounds = boundsSetBy(filter, definitions);
      // Without a header, a field's name says nothing of the column that it reads.
      const named = scan.source.kind === 'file' && scan.source.reading?.header === false ? [] : scan.bindings;
      const windows = named.flatMap(({ column, field }) => {
        const own = bounds.get(column.id);
        return (own?.from ?? own?.to) && !field.default ? [[columnName(field).toLowerCase(), own]] : [];
      });
      add(sourceKey(scan.source), Object.fromEntries(windows));
    }
  }
  return sources.map(({ source }) => found.get(sourceKey(source)) ?? {});
}
