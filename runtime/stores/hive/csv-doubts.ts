// What a server can see of the rows of CSV that may be no data. It knows each line's file, and not its place there.

import { Problem } from '../../../compiler/entry/errors.ts';
import type { PlanSource } from '../../../compiler/entry/plans.ts';
import { keyword, list, type Sql, sql, text } from '../../../compiler/entry/statements.ts';
import { CsvParser } from '../../files/csv-parser.ts';
import { NOTE_WORDS } from '../../files/stray-rows.ts';
import { isNear, TOTAL } from '../../files/totals.ts';

export interface ServerLines {
  /** A query with the columns `path` and `line`. */
  readonly lines: Sql;
  ask(query: Sql): Promise<unknown[][]>;
  /** Follows a table, and gives a row for each element: its `place` and the `cell`. */
  spread(array: Sql): Sql;
}

const literally = (name: string): string => name.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
const matches = (pattern: string): Sql => sql`regexp_like(low, ${text(pattern)})`;
const longest = (texts: readonly string[]): string[] => texts.toSorted((a, b) => b.length - a.length);
/** It may hold for more, since only a part with no wildcard is quick to find. */
const holds = (part: string): Sql => sql`low like ${text(`%${longest(part.split(/[%_\\]/))[0]}%`)}`;
/** A pattern costs ten times what reading the line does, so a plain search comes first. */
const after = (searches: readonly Sql[], test: Sql): Sql => sql`if(${list(searches, ' or ')}, ${test}, false)`;

const NAMES_SOUGHT = 8;
const RUNS = TOTAL.split('|').map((word) => longest(word.split(/\[.*?\]\??|.\?/))[0] ?? '');
/** Every label holds one of these. */
const STEMS = [...new Set(RUNS)].filter((run) => !RUNS.some((other) => other !== run && run.includes(other)));

/** Tests of `low`, a line in small letters, in the patterns that both servers have. */
function lineTests(delimiter: string): Record<'isBare' | 'mayBeSum' | 'isNote' | 'isLone' | 'cells', Sql> {
  const mark = `\\x{${delimiter.charCodeAt(0).toString(16)}}`;
  const inCell = `[^"${mark}]*`;
  const label = `"?(?:[ *]*(?:${TOTAL})(?:[ :(*]${inCell})?|${inCell}[ :](?:${TOTAL})[ :*]*|all)"?(?:${mark}|$)`;
  const rest = `(?:${mark}(?:"")?)+$`;
  return {
    isBare: matches(`^[" *${mark}]*(?:${TOTAL})[ :*]*"?${mark}\\P{L}*$`),
    mayBeSum: after(
      [
        ...[...STEMS, `all${delimiter}`, 'all"'].map(holds),
        sql`substr(low, 1, 1) = ${text(delimiter)}`,
        sql`substr(low, 1, 2) = '""'`,
      ],
      matches(`^(?:${label}|(?:"[^"]*"|${inCell})${mark}+${label}|(?:"")?${mark}\\P{L}*$)`),
    ),
    isNote: matches(`^(?:"(?:${NOTE_WORDS})\\b[^"]*"|(?:${NOTE_WORDS})\\b${inCell})${rest}`),
    isLone: after(
      [sql`substr(low, -1) = ${text(delimiter)}`, sql`substr(low, -2) = '""'`],
      matches(`^(?:"[^"]+"|[^"${mark}]+)${rest}`),
    ),
    cells: sql`regexp_extract_all(${text(delimiter)} || line, ${text(`${mark}("(?:[^"]|"")*"|[^${mark}]*)`)}, 1)`,
  };
}

/** Refuses a CSV source with totals, a note, or its header again, unless its options say that they are data. */
export async function checkRows({ source, declared }: PlanSource, server: ServerLines): Promise<void> {
  if (source.kind !== 'file' || source.format !== 'csv') return;
  const { delimiter = ',', reading: { skipFooter, strayRows, decimalMark = '.' } = {} } = source;
  const [seeksHeader, seeksTotals] = [strayRows !== 'keep', skipFooter !== 0];
  if (!seeksHeader && !seeksTotals) return;
  const { isBare, mayBeSum, isNote, isLone, cells } = lineTests(delimiter);
  const names = `(?:^|[\uFEFF" ${delimiter === '\t' ? '\\t' : `\\${delimiter}`}])(?:${declared.map((name) => literally(name.toLowerCase())).join('|')})(?![\\p{L}\\p{N}])`;
  const sought = longest(declared).slice(0, NAMES_SOUGHT);
  const held = list(
    sought.map((name) => sql`if(${holds(name.toLowerCase())}, 1, 0)`),
    ' + ',
  );
  const mayBeHeader = after(
    [sql`${held} > ${keyword(String(Math.floor(sought.length / 2)))}`],
    matches(`${names}${declared.length > 1 ? `.*${names}` : ''}`),
  );
  // As a mere alias, the server would compute it anew for each test.
  const lines = sql`select path, line, cell as low from (${server.lines}) as lines ${server.spread(sql`split(lower(line), chr(10))`)}`;
  const header = seeksHeader ? sql`if(${mayBeHeader}, line, '')` : sql`''`;
  const found = await server.ask(
    sql`select path, ${header}, count(*), ${list([
      sql`min(if(${isBare}, line, null))`,
      sql`if(count_if(${isNote}) = count_if(${isLone}), min(if(${isNote}, line, null)), null)`,
      sql`count_if(${mayBeSum})`,
    ])} from (${lines}) as lowered where ${list([mayBeHeader, ...(seeksTotals ? [mayBeSum, isLone] : [])], ' or ')} group by 1, 2 order by 1, 2`,
  );

  const seen = new Set<string>();
  for (const [path, line, count] of found.filter(([, line]) => line !== '')) {
    const own = (new CsvParser(source.name, delimiter).push(String(line).replace('\uFEFF', ''), true)[0]?.cells ?? [])
      .map((cell) => cell?.trim().toLowerCase())
      .sort();
    // A row of data may hold a name or two. It does not hold most of them.
    if (declared.filter((name) => own.includes(name.toLowerCase())).length * 2 <= declared.length) continue;
    const key = JSON.stringify([path, own]);
    if (Number(count) > 1 || seen.has(key)) throw doubt(path, line, 'is the header again', "strayRows: 'keep'");
    seen.add(key);
  }
  if (!seeksTotals) return;
  for (const [path, line, , bare, note] of found) {
    if (line !== '' || (bare ?? note) === null) continue;
    throw doubt(path, bare ?? note, bare === null ? 'looks like a note' : 'looks like totals', 'skipFooter: 0');
  }
  if (!found.some((row) => row[1] === '' && Number(row[5]) > 0)) return;

  const digits = sql`replace(regexp_replace(cell, ${text(`[" ${decimalMark === '.' ? ',' : '.'}]`)}, ''), ',', '.')`;
  const numbers = sql`select path, place, line, is_sum, try_cast(${digits} as double) as n from (select path, line, ${mayBeSum} as is_sum from (${lines}) as lowered) as marked ${server.spread(cells)}`;
  const sums = await server.ask(
    sql`select path, max_by(line, if(is_sum, abs(n), null)), sum(if(is_sum, 0, n)), sum(if(is_sum, n, 0)), max_by(n, if(is_sum, abs(n), null))
from (${numbers}) as numbers where n <> 0 group by path, place having count_if(is_sum) > 0 and count_if(not is_sum) > 1 order by 1, 2`,
  );
  for (const [path, line, ...values] of sums) {
    const [data, marked, largest] = values.map(Number) as [number, number, number];
    // A grand total is the sum of the data, and so are the subtotals together.
    if (isNear(largest, data) || (data !== 0 && isNear(marked, data)))
      throw doubt(path, line, 'looks like totals', 'skipFooter: 0');
  }
}

function doubt(path: unknown, line: unknown, what: string, option: string): Problem {
  return new Problem(
    'badValue',
    `${path}: the row ${JSON.stringify(String(line).slice(0, 80))} ${what}.`,
    `If such rows are data, give the option ${option}. A server cannot leave them out: for that, copy the file into a table with etlc load, and read that with fromTable().`,
  );
}
