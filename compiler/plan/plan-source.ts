import { hash } from 'node:crypto';
import { fieldValue, findMismatch } from '../../dsl/check-value.ts';
import { columnName, type NamedField } from '../../dsl/data-type.ts';
import type { Source, SourceStep } from '../../dsl/step.ts';
import type { Span } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import { suggest } from '../diagnostics/suggest.ts';
import { compare, isNull, or } from '../expression/logic.ts';
import { jsonText } from '../json-text.ts';
import { isNested, withNullable } from '../terms/types.ts';
import { boundFor } from './in-interval.ts';
import type { PlanNode, Values } from './nodes.ts';
import { planRejects } from './plan-rejects.ts';
import { keepWhere } from './plan-rows.ts';
import type { Planner } from './planner.ts';
import { bindFields, fieldNamed, type Relation, relationOf } from './relation.ts';
import { tableName } from './table-name.ts';

type PlainSource = Exclude<Source, { kind: 'sql' | 'job' | 'iterable' }>;

type PlainStep = Pick<SourceStep, 'fields' | 'rejects' | 'isStandIn' | 'isWhole'> & { readonly source: PlainSource };

/** With `target`, the step's rows are what a test says that target holds. */
export function planSource(planner: Planner, step: PlainStep, span: Span | undefined, target?: string): Relation {
  const { interval, timeOfOwn } = planner.options;
  const source = interval && redirected(planner, step.source);
  const own = source && source.kind !== 'rows' ? timeOfOwn?.(source) : undefined;
  if (!interval || !own || step.isWhole) return planAllRows(planner, step, span, target);

  const declared = step.fields.find((field) => columnName(field) === own.name || field.name === own.name);
  if (declared && (columnName(declared) !== own.name || !/date|timestamp/.test(declared.type.kind)))
    throw new Problem(
      'wrongType',
      `The job tells its intervals apart by "${own.name}", and so must read that as the time which it is.`,
      `Declare the field t.${own.type.kind}(), or leave it out of the record.`,
    );
  const time = declared ?? { name: own.name, type: withNullable(own.type, true) };
  const rows = planAllRows(planner, { ...step, fields: [...new Set([...step.fields, time])] }, span);
  const column = fieldNamed(rows, time.name);
  const earlier = keepWhere(rows, or(isNull(column), compare('lt', column, boundFor(column, interval.start))));
  return { ...earlier, fields: new Map([...rows.fields].filter(([name]) => declared || name !== time.name)) };
}

function planAllRows(planner: Planner, step: PlainStep, span: Span | undefined, target?: string): Relation {
  if (step.isStandIn)
    throw new Problem(
      'unsupported',
      'The rows of a round are used outside it.',
      'Use the result of iterate(), and put no iteration inside another.',
    );
  const source = redirected(planner, withRecordId(step));
  const bindings = bindFields(step.fields);
  const rows = source.kind === 'rows' ? source.rows : planner.options.fixtureFor?.(source, span);
  let node: PlanNode;
  if (rows || source.kind === 'rows' || planner.options.isEmpty?.(source)) {
    node = {
      kind: 'values',
      name: source.kind === 'rows' ? (target ?? 'rows') : source.name,
      isFixture: source.kind !== 'rows' || target !== undefined,
      rows: rows ?? [],
      bindings,
      span,
    };
    // The rows of a job's own target have all its columns, whatever this record picks.
    if (source.kind === 'rows' || !planner.options.isOwnTarget?.(source)) checkKeys(node, step.fields);
    // A fixture's values are checked once it is known which columns the plan reads.
    if (!node.isFixture) checkValues(node);
  } else node = { kind: 'scan', source, fields: step.fields, bindings, span };

  if (source.kind === 'table') tableName(source.name);
  if (step.rejects && source.kind === 'file') planRejects(planner, source, step.rejects, rows !== undefined, span);
  const nested =
    source.kind === 'file' && /csv|excel/.test(source.format)
      ? step.fields.find((field) => isNested(field.type))
      : undefined;
  if (nested)
    throw new Problem(
      'wrongType',
      `A cell cannot hold "${nested.name}", which is an array or a struct.`,
      'Read it as text, or use JSON or Parquet.',
    );
  return relationOf(node, bindings);
}

function redirected({ options: { redirect } }: Planner, source: PlainSource): PlainSource {
  if (!redirect || source.kind === 'rows' || 'rejectsOf' in source || source.version !== undefined) return source;
  return { ...source, name: redirect.source(source.name, source.kind === 'table') };
}

/** A run reads a text file by its record, so one file with two records is two sources. */
function withRecordId({ source, fields }: { source: PlainSource; fields: readonly NamedField[] }): PlainSource {
  if (source.kind !== 'file' || source.format === 'parquet' || source.format === 'text') return source;
  const record = jsonText(fields);
  return { ...source, recordId: hash('sha256', record).slice(0, 12) };
}

function rowProblem({ isFixture, name }: Values, index: number, message: string, hint: string): Problem {
  return new Problem(
    isFixture ? 'fixture' : 'wrongType',
    `Row ${index + 1} of ${isFixture ? `the input "${name}"` : 'fromRows()'}${message}`,
    hint,
  );
}

function checkKeys(node: Values, fields: readonly NamedField[]): void {
  const names = new Set(fields.map((field) => field.name));
  for (const [index, row] of node.rows.entries()) {
    if (typeof row !== 'object' || row === null)
      throw rowProblem(node, index, ' is not an object.', 'Give each row as { field: value }.');
    const unknown = Object.keys(row).find((key) => !names.has(key));
    if (unknown !== undefined)
      throw rowProblem(
        node,
        index,
        ` has "${unknown}", which its record lacks.`,
        suggest(unknown, [...names], 'fields'),
      );
  }
}

export function checkValues(node: Values): void {
  for (const [index, row] of node.rows.entries()) {
    for (const { field } of node.bindings) {
      const mismatch = findMismatch(fieldValue(row, field), field.type);
      if (!mismatch) continue;
      const lacks = !Object.hasOwn(row, field.name);
      const problem = rowProblem(
        node,
        index,
        lacks ? ` lacks "${field.name}", which the plan reads.` : `, field "${field.name}": ${mismatch}.`,
        'Give a value that the record allows.',
      );
      problem.span = node.span;
      throw problem;
    }
  }
}
