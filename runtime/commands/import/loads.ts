// The end of a model's job: its load, and what its rows need before that.
import { isNumeric, sameStorage, withNullable } from '../../../compiler/entry/plans.ts';
import { fieldCode, keyCode, quoted, valueCode } from '../pull/field-code.ts';
import { columnNamed } from './audits.ts';
import { braced, type Module, member } from './code.ts';
import type { ModelNode, TableOptions } from './nodes.ts';
import type { Column } from './sql/translate.ts';

interface LoadCode {
  readonly calls: readonly string[];
  readonly code: string;
  readonly columns: readonly Column[];
  /** What readers get is just what was audited. That is not so of a view's later rows, nor of a merge's earlier ones. */
  readonly isWhole: boolean;
}

/** `stored` are the columns of dbt's table. If `keyRepeats`, the module has that table as the constant `stored`. */
export function loadOf(
  { storage, table }: ModelNode,
  module: Module,
  given: readonly Column[],
  stored: readonly Column[],
  keyRepeats: boolean,
): LoadCode {
  const callee = module.use(storage.as === 'view' ? 'toView' : 'toTable');
  const plain = `${callee}(${quoted(table)})`;
  if (!('options' in storage && storage.options))
    return { calls: [], code: plain, columns: given, isWhole: storage.as === 'table' };

  // Its rows join those of a table that is there, and so must have that table's types.
  const options = spelt(storage.options, given);
  const columns = given.map(({ name, type }) => ({
    name,
    type: withNullable(columnNamed(stored, name)?.type ?? type, type.nullable && name !== options.changedAt),
  }));
  const casts = columns.flatMap((column, at) => {
    const { type } = given[at] as Column;
    // Arithmetic may widen a number beyond its type in SQL.
    return !isNumeric(type) && sameStorage(column.type, type) && column.type.nullable === type.nullable
      ? []
      : `${keyCode(column.name)}: ${fieldCode(column)}`;
  });
  if (casts.length > 0) module.use('t');
  const calls = casts.length > 0 ? [`cast(${braced(casts)})`] : [];
  if (!keyRepeats)
    return { calls, code: `${callee}(${quoted(table)}, ${valueCode(options)})`, columns, isWhole: false };

  const same = options.key?.map((key) => `${member('was', key)} === ${member('row', key)}`).join(' && ');
  return {
    calls: [...calls, `pipe((rows) => rows.union(stored.join(rows, { type: 'anti', on: (was, row) => ${same} })))`],
    code: plain,
    columns: columns.map(({ name, type }) => ({ name, type: withNullable(type, true) })),
    isWhole: true,
  };
}

/** With the columns' names in the case that the rows have. */
function spelt(options: TableOptions, columns: readonly Column[]): TableOptions {
  const own = (name: string): string => columnNamed(columns, name)?.name ?? name;
  const { key, partitionBy, compare, changedAt } = options;
  return {
    ...options,
    ...(key && { key: key.map(own) }),
    ...(partitionBy && { partitionBy: partitionBy.map(own) }),
    ...(compare && { compare: compare.map(own) }),
    ...(changedAt && { changedAt: own(changedAt) }),
  };
}
