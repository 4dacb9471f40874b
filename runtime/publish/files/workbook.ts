// Writes a load's rows as a workbook of one sheet.

import { writeFile } from 'node:fs/promises';
import type { Cell } from 'write-excel-file/node';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep } from '../../../compiler/entry/plans.ts';
import { identifier, list, sql, verbatim } from '../../../compiler/entry/statements.ts';
import { cellWriter, textCell, Unfit } from '../../files/excel/write-cell.ts';
import type { FileEngine } from '../../stores/files/file-engine.ts';
import { unwritable } from '../../stores/local/place.ts';

/** Below the header. */
const MOST_ROWS = 1_048_575;
const MOST_COLUMNS = 16_384;
/** The library holds the sheet as one text, and a larger one would exhaust Node's heap. */
const MOST_CELLS = 6_000_000;
const WIDEST = 60;

let sheets = 0;

/** Gives the number of rows. */
export async function writeWorkbook(engine: FileEngine, load: LoadStep, path: string): Promise<number> {
  const { target, schema } = load;
  const rows = await textsOf(engine, load);
  const writers = schema.map(({ type }) => cellWriter(type));
  const widths = schema.map(({ name }) => name.length);
  const cellsOf = (row: readonly (string | null)[], line: number): Cell[] =>
    writers.map((write, at) => {
      const text = row[at];
      if (typeof text !== 'string') return null;
      widths[at] = Math.max(widths[at] ?? 0, text.length);
      try {
        return write(text);
      } catch (error) {
        if (!(error instanceof Unfit)) throw error;
        const where = `row ${line + 2} of the column "${schema[at]?.name}"`;
        throw new Problem('publish', `${target.name} cannot hold ${where}: ${error.message}.`, error.hint);
      }
    });
  const header = schema.map(({ name }): Cell => ({ value: textCell(name), fontWeight: 'bold' }));
  const cells = [header, ...rows.map(cellsOf)];
  const { default: writeXlsxFile } = await import('write-excel-file/node');
  const bytes = await writeXlsxFile(cells, {
    sheet: target.sheet ?? 'Sheet1',
    stickyRowsCount: 1,
    // A number or a date in too narrow a column shows as ####.
    columns: widths.map((width) => ({ width: Math.min(width + 4, WIDEST) })),
  }).toBuffer();
  await writeFile(path, bytes).catch((error: unknown) => Promise.reject(unwritable(target.name, error)));
  return rows.length;
}

/** The rows in their order, each value as the engine's text. They are counted before they reach Node. */
async function textsOf(engine: FileEngine, load: LoadStep): Promise<(string | null)[][]> {
  const table = identifier(`etlc_sheet_${++sheets}`);
  const columns = load.schema.map((_, at) => identifier(`c${at}`));
  const [made] = await engine.run(sql`create temporary table ${table} (${list(columns)}) as\n${verbatim(load.sql)}`);
  requireRoom(load, Number(made?.[0]));
  const texts = columns.map((column, at) =>
    load.schema[at]?.type.kind === 'binary' ? sql`to_base64(${column})` : sql`cast(${column} as varchar)`,
  );
  // One value a row crosses to Node much faster than many.
  const rows = await engine.run(sql`select to_json([${list(texts)}]) from ${table} order by rowid`);
  await engine.run(sql`drop table ${table}`);
  return rows.map(([json]) => JSON.parse(String(json)));
}

function requireRoom({ target, schema }: LoadStep, rows: number): void {
  const limits = [
    [rows, MOST_ROWS, 'rows', 'a sheet holds below its header'],
    [schema.length, MOST_COLUMNS, 'columns', 'a sheet holds'],
    [rows * schema.length, MOST_CELLS, 'cells', 'etlc writes into a workbook'],
  ] as const;
  for (const [count, most, what, who] of limits)
    if (count > most)
      throw new Problem(
        'publish',
        `${target.name} would have ${count.toLocaleString('en')} ${what}, and ${who} at most ${most.toLocaleString('en')}.`,
        'Filter or group the rows, or write CSV or Parquet.',
      );
}
