// A dbt snapshot is a history in a table of its own, which begins with the rows of dbt's.
import { STRING, TIMESTAMP, withNullable } from '../../../compiler/entry/plans.ts';
import { fieldCode, keyCode, quoted, recordCode } from '../pull/field-code.ts';
import { columnNamed } from './audits.ts';
import { braced, chain, comment, jobCode, listCode, type Module, member } from './code.ts';
import type { ModelNode, Storage } from './nodes.ts';
import type { Column } from './sql/translate.ts';

type History = Storage & { readonly as: 'history' };

/** It is no `.etl.ts` file, so that a run of the folder leaves it out. */
export const ADOPT_FILE = 'adopt.ts';

export const adoptionName = ({ name }: ModelNode): string => `adopt_${name}`;

/** The columns that a snapshot's query gives. */
export const withoutOwn = <C extends { readonly name: string }>({ names }: History, columns: readonly C[]): C[] =>
  columns.filter((column) => !Object.values(names).some((name) => columnNamed([column], name)));

/** The history's rows with the columns that dbt's readers know. */
export function asSnapshot(
  { names, options }: History,
  module: Module,
  job: string,
  columns: readonly Column[],
): { code: string; columns: Column[] } {
  const key = (options.key ?? []).map((name) => {
    const column = columnNamed(columns, name);
    return `\${${member('row', column?.name ?? name)}${column?.type.nullable ? " ?? ''" : ''}}|`;
  });
  const added = [
    [names.dbt_scd_id, `${module.use('hash')}(\`${key.join('')}\${row.validFrom}\`, 'md5')`, STRING],
    [names.dbt_updated_at, 'row.validFrom', TIMESTAMP],
    [names.dbt_valid_from, 'row.validFrom', TIMESTAMP],
    [names.dbt_valid_to, 'row.validTo', withNullable(TIMESTAMP, true)],
  ] as const;
  return {
    code: chain(`${module.use('fromJob')}(${job})`, [
      `add((row) => (${braced(added.map(([name, value]) => `${keyCode(name)}: ${value}`))}))`,
      "drop('validFrom', 'validTo')",
    ]),
    columns: [...columns, ...added.map(([name, , type]) => ({ name, type }))],
  };
}

/** The job that copies dbt's table into the history, once. */
export function writeAdoption(
  node: ModelNode,
  { adopts, names }: History,
  module: Module,
  { constant, record }: { constant: string; record: string },
  columns: readonly Column[],
): void {
  const validity = [
    { name: 'validFrom', type: TIMESTAMP, column: names.dbt_valid_from },
    { name: 'validTo', type: withNullable(TIMESTAMP, true), column: names.dbt_valid_to },
  ];
  const stored = `fromTable(${quoted(node.table)}, record({ validFrom: ${fieldCode({ type: TIMESTAMP })} }))`;
  const outputs = [
    chain(`fromTable(${quoted(adopts)}, ${record})`, [`into(toTable(${quoted(node.table)}))`]),
    chain(stored, ["expectAggregate('the history is still empty', (g) => g.count() === 0)"]),
  ];
  module.use('fromTable', 'record', 't', 'toTable');
  module.add(
    `const ${record} = ${recordCode([...columns, ...validity])};`,
    `${comment(`Copies ${adopts} into ${node.table}. It replaces a history only with --full-refresh.`)}\n${jobCode(module, constant, { name: adoptionName(node), description: '', tags: [] }, [], listCode(outputs))}`,
  );
}
