import { STRING } from '../../compiler/entry/plans.ts';
import { keyword, list, print, qualified, sql, text } from '../../compiler/entry/statements.ts';
import type { Log, StateStore } from '../ground/state-store.ts';
import { lastPart, type TableName } from '../ground/table-name.ts';
import type { Catalog } from './catalog.ts';

/** State in helper tables: one of one row for each text, and one for each log. `place` says where a helper lies. */
export function tableState(tables: Catalog, place: (helper: string) => TableName): StateStore {
  const tableFor = (name: string): TableName => place(`etlc_${name}`);
  /** By log: whether its table was there when last seen. */
  const isThere = new Map<string, boolean>();
  const look = async ({ name }: Log): Promise<boolean | undefined> =>
    isThere.set(name, await tables.exists(tableFor(name))).get(name);
  return {
    list: async () => (await tables.siblings(tableFor(''))).map((table) => table.slice(lastPart(tableFor('')).length)),
    read: async (name) =>
      (await tables.ask(sql`select state from ${qualified(tableFor(name))}`))[0]?.[0] as string | undefined,
    async write(name, state) {
      const row = print(sql`select cast(${text(state)} as ${tables.dialect.type(STRING)}) as state`, tables.dialect);
      await tables.execute(await tables.createStatement(row, tableFor(name)), { evenIfCancelled: true });
    },
    remove: (name) => tables.drop(tableFor(name)),

    async entries(log) {
      if (!(await look(log))) return [];
      const terms = Object.entries(log.key).map(([column, value]) => sql`${keyword(column)} = ${text(value)}`);
      const rows = await tables.select(
        sql`select format_version, ${list(log.fields.map(keyword))} from ${qualified(tableFor(log.name))} where ${list(terms, ' and ')}`,
      );
      return rows.map(([version, ...values]) => ({
        ...Object.fromEntries(log.fields.map((field, at) => [field, String(values[at])])),
        formatVersion: Number(version),
      }));
    },
    async append(log, entries) {
      const { name, key, fields, timeColumn } = log;
      const time = timeColumn ? { [timeColumn]: new Date().toISOString() } : {};
      const columns = ['format_version', ...Object.keys(key), ...fields, ...Object.keys(time)];
      if (!(isThere.get(name) ?? (await look(log))))
        await tables.createEmpty(
          tableFor(name),
          columns.map((column) => ({ name: column, type: STRING })),
        );
      isThere.set(name, true);
      for (const entry of entries) {
        const row: Record<string, unknown> = { format_version: entry.formatVersion, ...key, ...entry, ...time };
        const values = columns.map((column) => text(String(row[column])));
        await tables.addEntry(tableFor(name), Object.keys(key)[0] as string, list(values));
      }
    },
  };
}
