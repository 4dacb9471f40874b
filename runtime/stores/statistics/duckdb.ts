import { identifier, list, print, qualified, sql, text } from '../../../compiler/entry/statements.ts';
import { orNothingIf } from '../../ground/engine.ts';
import type { SqlSession } from '../sql-session.ts';
import { type Measured, type MeasuredTable, type Measures, rangeOf } from './measures.ts';

/** Each table is asked by itself, since DuckDB's lists of tables and constraints take longer the more tables it has. */
export async function measureOwnTables(session: SqlSession, tables: readonly MeasuredTable[]): Promise<Measured> {
  const measured: (Measures | undefined)[] = [];
  for (const table of tables) {
    const name = qualified(table.name);
    const texts = table.columns.map((column) => sql`cast(stats(${identifier(column)}) as varchar)`);
    const key = sql`select cast(to_json(list(name)) as varchar) from pragma_table_info(${text(print(name, session.dialect))}) where pk`;
    // Statistics come as constants, so one row tells them. A view has no `rowid`, and so is not computed.
    const [[primary, rows, ...stats] = []] = await session
      .select(
        sql`select ${list([sql`(${key})`, sql`(select cast(count(*) as double) from ${name})`, ...texts, sql`rowid`])} from ${name} limit 1`,
      )
      .catch(orNothingIf(/^(Binder|Catalog|Parser) Error/));
    const keys = typeof primary === 'string' && primary !== 'null' ? [JSON.parse(primary)] : [];
    measured.push(
      rows === undefined ? undefined : { ...measuresOf(table, Number(rows), stats.slice(0, -1).map(String)), keys },
    );
  }
  return measured;
}

/** Each text is like `[Min: 1, Max: 9][Has Null: false, Has No Null: true][Approx Unique: 7]`. */
function measuresOf({ columns }: MeasuredTable, rows: number, texts: readonly string[]): Measures {
  const spreadOf = (text: string) => {
    const [, distinct] = /\[Approx Unique: (\d+)\]$/.exec(text) ?? [];
    const range = rangeOf(/^\[Min: ([^,]+), Max: ([^\]]+)\]/.exec(text)?.slice(1) ?? []);
    // Its counts come from a sample, and are too low for a key.
    return { range, distinct: range || distinct === undefined ? undefined : Number(distinct) };
  };
  return {
    statistics: {
      rows,
      columns: new Map(texts.map((text, at) => [columns[at] as string, { spread: spreadOf(text) }])),
    },
    // The bounds of a text, and the statistics of a column's parts, come first.
    complete: columns.filter((_, at) =>
      /\[Has Null: false, Has No Null: \w+\](\[Approx Unique: \d+\])?$/.test(texts[at] ?? ''),
    ),
  };
}
