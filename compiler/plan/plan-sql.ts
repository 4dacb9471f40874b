import type { Source, SourceStep, Step } from '../../dsl/step.ts';
import type { Span } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import { constant } from '../expression/literals.ts';
import { Poisoned } from '../lift/value.ts';
import type { Query } from './nodes.ts';
import { planResult } from './plan-load.ts';
import { planSource } from './plan-source.ts';
import { planStep } from './plan-step.ts';
import type { Planner } from './planner.ts';
import { bindFields, type Relation, relationOf } from './relation.ts';
import { queryIn, tableIn } from './schemas.ts';
import { cleanFragments, HOLE, withNames } from './sql-text.ts';
import { tableName } from './table-name.ts';

export function planSql(
  planner: Planner,
  { name, reads: written, forms }: Source & { kind: 'sql' },
  { fields }: SourceStep,
  span: Span | undefined,
): Relation {
  const { dialect, schemas, redirect, fromNothing, isOwnTarget } = planner.options;
  const reads = written.map((table) => tableIn(schemas, table));
  for (const table of reads) {
    tableName(table);
    if (
      (redirect?.source(table, true) ?? table) !== table ||
      (fromNothing && isOwnTarget?.({ kind: 'table', name: table }))
    )
      throw new Problem(
        'unsupported',
        `The SQL of "${name}" names ${table}, and this run must read other rows in its place.`,
        'Put the table into the SQL as a dataset, made by fromJob() or fromTable().',
      );
  }
  const standIn = { kind: 'table', name } as const;
  // A query that reads only datasets can run in a test as it is.
  if (planner.options.fixtureFor?.(standIn, span, reads.length === 0))
    return planSource(planner, { source: standIn, fields }, span);

  const form = forms[planner.engine] ?? (planner.options.standsIn?.(name) ? Object.values(forms)[0] : undefined);
  if (!form)
    throw new Problem(
      'engineLimit',
      `This SQL has no form for ${planner.engine}.`,
      `Add ${planner.engine}: sql\`…\` to its fromSql(), build for another engine, or in a dry run give rows for "${name}".`,
    );
  const named = withNames({ ...form, fragments: cleanFragments(form.fragments, dialect) }, dialect);
  const fragments = schemas
    ? queryIn(schemas, { name, reads: written, text: named.fragments.join(HOLE) }, dialect).split(HOLE)
    : named.fragments;
  const steps: Step[] = [];
  const values = named.values.map((value) => {
    if (typeof value !== 'object' || value === null) return constant(value);
    return steps.includes(value.step) ? steps.indexOf(value.step) : steps.push(value.step) - 1;
  });
  const tables = steps.map((step): Query => {
    const rows = planStep(planner, step);
    if (!rows) throw new Poisoned();
    return { ...planResult(rows).query, order: [] };
  });
  const bindings = bindFields(fields);
  return relationOf({ kind: 'sql', name, fragments, values, tables, reads, fields, bindings, span }, bindings);
}
