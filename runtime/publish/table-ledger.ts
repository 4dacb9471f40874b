// The record of the keyed runs into one target: a table beside it, to which rows are only added.

import { Problem } from '../../compiler/entry/errors.ts';
import { STRING } from '../../compiler/entry/plans.ts';
import { list, qualified, sql, text } from '../../compiler/entry/statements.ts';
import type { Ledger, Note } from '../ground/destination.ts';
import type { TableName } from '../ground/table-name.ts';
import { helperName } from '../ground/table-name.ts';
import type { HelperTables } from './helper-tables.ts';

export const LEDGER_FORMAT_VERSION = 1;

const COLUMNS = ['format_version', 'run_key', 'job', 'receipt', 'state', 'noted_at'].map((name) => ({
  name,
  type: STRING,
}));

export function tableLedger(tables: HelperTables, home: TableName, key: string, job: string): Ledger {
  const name = helperName(home, 'etlc_loads');
  let isThere = false;
  return {
    async read() {
      isThere = await tables.exists(name);
      if (!isThere) return [];
      const rows = await tables.run(
        sql`select format_version, receipt, state from ${qualified(name)} where run_key = ${text(key)} and job = ${text(job)}`,
      );
      return rows.map(([version, receipt, state]) =>
        knownNote(name.join('.'), Number(version), { receipt, state } as Note),
      );
    },
    async add({ receipt, state }) {
      if (!isThere) await tables.createEmpty(name, COLUMNS);
      isThere = true;
      const values = [String(LEDGER_FORMAT_VERSION), key, job, receipt, state, new Date().toISOString()];
      await tables.finish(sql`insert into ${qualified(name)} values (${list(values.map(text))})`);
    },
  };
}

export function knownNote(ledger: string, formatVersion: number, note: Note): Note {
  if (formatVersion === LEDGER_FORMAT_VERSION) return note;
  throw new Problem(
    'version',
    `${ledger} is kept in format ${formatVersion}, which this etlc does not know.`,
    'Upgrade etlc.',
  );
}
