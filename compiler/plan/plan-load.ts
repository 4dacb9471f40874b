import { describeType, type NamedField } from '../../dsl/data-type.ts';
import type { Load } from '../../dsl/loads.ts';
import { spanOfCall } from '../capture/captured.ts';
import { Problem } from '../diagnostics/problem.ts';
import { suggest } from '../diagnostics/suggest.ts';
import { convert } from '../expression/convert.ts';
import { POISON } from '../lift/value.ts';
import { isNested, isNumeric, isObjectType, placesOf, plainType, withNullable } from '../terms/types.ts';
import type { Query } from './nodes.ts';
import { checkTransform, partitionTerm } from './partition-terms.ts';
import { planMode } from './plan-mode.ts';
import type { Planner } from './planner.ts';
import type { Relation } from './relation.ts';
import { fieldNamed } from './relation.ts';
import { tableName } from './table-name.ts';

/** Rows that are ready to be written or shown. */
export interface Result {
  readonly query: Query;
  readonly schema: readonly NamedField[];
}

export function planResult(relation: Relation, record: readonly NamedField[] = []): Result {
  if (relation.fields.size === 0) throw new Problem('badArgument', 'These rows have no columns.', 'Keep at least one.');
  const seen = new Map<string, string>();
  for (const name of relation.fields.keys()) {
    const clash = seen.get(name.toLowerCase());
    if (clash !== undefined)
      throw new Problem(
        'duplicateColumn',
        `The columns "${clash}" and "${name}" differ only in case, which engines ignore.`,
        'Rename or drop one of them.',
      );
    if (name === '' || /\p{Cc}/u.test(name))
      throw new Problem(
        'badArgument',
        `${JSON.stringify(name)} cannot name a column.`,
        'Use a name with no control characters.',
      );
    seen.set(name.toLowerCase(), name);
  }
  const declared = new Map(record.map((field) => [field.name, field]));
  const columns = [...relation.fields].flatMap(([name, expr]) => {
    if (expr === POISON) return [];
    const { type = plainType(expr.type), description } = declared.get(name) ?? {};
    return {
      field: { name, type, ...(description === undefined ? {} : { description }) },
      output: { name, expr: convert(expr, withNullable(type, expr.type.nullable)) },
    };
  });
  return {
    query: { input: relation.node, outputs: columns.map(({ output }) => output), order: relation.order },
    schema: columns.map(({ field }) => field),
  };
}

export function planLoad(planner: Planner, rows: Relation, load: Load<never>): Result {
  const { record, partitionBy = [], sortBy = [] } = load.options;
  const fields = record && planner.fitToRecord(rows, record.fields, spanOfCall(load.site, 'record'));
  const fitted = planMode(planner, fields ? { ...rows, fields } : rows, load);
  const check = (words: string[], test: () => void): unknown => planner.attempt(load.site, words, test);

  if (load.format === 'table') check([load.target], () => void tableName(load.target));

  if (load.format === 'excel')
    check([load.target], () => {
      if (!/\.xlsx$/i.test(load.target))
        throw new Problem(
          'badArgument',
          `A workbook is one file, and ${load.target} names none.`,
          'End the path in .xlsx.',
        );
    });

  const order = sortBy.flatMap(
    (name) =>
      planner.attempt(load.site, [name], () => {
        const expr = fieldNamed(fitted, name);
        if (isNested(expr.type))
          throw new Problem('wrongType', `"${name}" is an array or a struct, which has no order.`, 'Use its parts.');
        return { expr, descending: false };
      }) ?? [],
  );
  // A server's table sorts what is written to it by itself.
  const isSortedHere = order.length > 0 && (load.format !== 'table' || planner.options.dialect.changesFiles);
  const result = planResult(isSortedHere ? { ...fitted, order } : fitted, record?.fields);
  for (const entry of partitionBy) {
    const term = partitionTerm(entry, [...fitted.fields.keys()]);
    const { column: name } = term;
    check([entry], () => {
      const expr = fitted.fields.get(name);
      if (!expr)
        throw new Problem(
          'unknownColumn',
          `There is no column "${name}" to partition by.`,
          suggest(name, [...fitted.fields.keys()], 'columns'),
        );
      if (expr !== POISON && (isObjectType(expr.type) || expr.type.kind === 'double' || expr.type.kind === 'time')) {
        throw new Problem(
          'wrongType',
          `"${name}" is ${describeType(expr.type)}, which cannot name a partition.`,
          'Use text, a whole number or a date. A record on the load can make a rounded double an int.',
        );
      }
      if (expr !== POISON && load.options.decimalMark === ',' && placesOf(expr.type) !== 0 && isNumeric(expr.type))
        throw new Problem(
          'wrongType',
          `"${name}" has a fraction, which a folder's name cannot hold with a decimal comma.`,
          'Partition by another column, or leave out decimalMark.',
        );
      if (partitionBy.indexOf(entry) !== partitionBy.lastIndexOf(entry))
        throw new Problem('duplicateColumn', `"${entry}" is named twice.`, 'Name it once.');
      if (expr !== POISON) checkTransform(term, expr.type, load);
      if (partitionBy.length >= fitted.fields.size && partitionBy.every((each) => fitted.fields.has(each)))
        throw new Problem(
          'badArgument',
          'Every column is a partition, which leaves nothing to store.',
          'Add a column, or partition by fewer.',
        );
    });
  }
  const nested =
    load.format === 'csv' || load.format === 'excel' ? result.schema.find((field) => isNested(field.type)) : undefined;
  if (nested)
    throw new Problem(
      'wrongType',
      `${load.format === 'csv' ? 'CSV' : 'A sheet'} cannot hold "${nested.name}", which is an array or a struct.`,
      'Use join() or pick its fields, or write JSON or Parquet.',
    );
  return result;
}
