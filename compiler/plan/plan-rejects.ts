import type { NamedField } from '../../dsl/data-type.ts';
import type { Load } from '../../dsl/loads.ts';
import type { StoredSource } from '../compiled-plan.ts';
import type { Span } from '../diagnostics/place.ts';
import { LONG, STRING, withNullable } from '../terms/types.ts';
import { addSideLoad } from './plan-audit.ts';
import { planSource } from './plan-source.ts';
import type { Planner } from './planner.ts';
import { sourceKey } from './source-facts.ts';

const TEXT = withNullable(STRING, true);

/** `text` is the whole row. A row that is malformed as a whole has no `column`. */
export const REJECT_FIELDS: readonly NamedField[] = [
  { name: 'file', type: STRING },
  { name: 'line', type: LONG },
  { name: 'column', type: TEXT },
  { name: 'value', type: TEXT },
  { name: 'reason', type: STRING },
  { name: 'text', type: TEXT },
];

/** The bad rows of a source are a source themselves, which the run makes as it reads the files. */
export function planRejects(
  planner: Planner,
  source: StoredSource,
  load: Load,
  isFixture: boolean,
  span: Span | undefined,
): void {
  const key = sourceKey(source);
  if (planner.rejecting.has(key)) return;
  planner.rejecting.add(key);
  const rejects = isFixture
    ? ({ kind: 'rows', rows: [] } as const)
    : ({ kind: 'file', format: 'csv', name: source.name, rejectsOf: key } as const);
  addSideLoad(planner, planSource(planner, { source: rejects, fields: REJECT_FIELDS }, span), load);
}
