// `fromIterable`: its rows are shared ones that no query gives. A run puts them in their place before any is read.

import type { NamedField } from '../../dsl/data-type.ts';
import { UNNAMED_ITERABLE } from '../../dsl/from-iterable.ts';
import type { Source, SourceStep } from '../../dsl/step.ts';
import type { Span } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import { ref } from '../terms/expr.ts';
import type { RawSql, Shared } from './nodes.ts';
import { planSource } from './plan-source.ts';
import type { Planner } from './planner.ts';
import { bindFields, type Relation, relationOf } from './relation.ts';
import type { Reference } from './sharing.ts';

export type IterableSource = Source & { kind: 'iterable' };

export interface PlannedIterable {
  readonly source: IterableSource;
  readonly fields: readonly NamedField[];
  readonly span: Span | undefined;
}

/** The one without a name that a test has given rows for. */
const replaced = new WeakMap<Planner, IterableSource>();

export function planIterable(
  planner: Planner,
  source: IterableSource,
  { fields }: SourceStep,
  span: Span | undefined,
): Relation | undefined {
  const { name } = source;
  const { makesViews, fixtureFor, mayStore = true } = planner.options;
  if (makesViews)
    throw new Problem('unsupported', 'A view cannot read fromIterable(), whose rows only a run has.', 'Use toTable().');
  const standIn = { kind: 'table', name } as const;
  if (fixtureFor?.(standIn, span, false)) {
    if (name === UNNAMED_ITERABLE && (replaced.get(planner) ?? source).rows !== source.rows)
      throw new Problem(
        'fixture',
        'Two iterables have no name, and would get the same rows.',
        "Give each one: fromIterable(record, rows, { name: 'orders' }).",
      );
    if (name === UNNAMED_ITERABLE) replaced.set(planner, source);
    return planSource(planner, { source: standIn, fields }, span);
  }
  if (!mayStore) return planSource(planner, { source: { kind: 'rows', rows: [] }, fields }, span);

  if (!planner.planned.has(source)) {
    const bindings = bindFields(fields);
    // The optimizer assumes nothing of a user's query, so an empty one stands for the rows. It is never written.
    const input: RawSql = {
      kind: 'sql',
      name,
      fragments: [''],
      values: [],
      tables: [],
      reads: [],
      fields,
      bindings,
      span,
    };
    const outputs = bindings.map(({ column }) => ({ name: column.name, expr: ref(column) }));
    const shared: Shared = { name: 'iterable', isStored: true, isState: true, query: { input, outputs, order: [] } };
    const refer = (): Reference => {
      const own = bindFields(fields).map(({ column }) => ({ column, output: column.name }));
      return relationOf({ kind: 'shared', shared, bindings: own }, own);
    };
    planner.planned.set(source, { shared, iterable: { source, fields, span }, refer });
  }
  return planner.planned.get(source)?.refer();
}
