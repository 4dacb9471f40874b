// Reads files that a run has looked into. Each part is a set of files that are laid out alike.

import { type DataType, describeExpected, type NamedField } from '../../../dsl/data-type.ts';
import { call, callAs } from '../../expression/call.ts';
import { ifElse } from '../../expression/choose.ts';
import { constant } from '../../expression/literals.ts';
import { or } from '../../expression/logic.ts';
import type { CellForm, CsvPart, ParquetPart, RowGuard, SourceAccess } from '../../plan/source-facts.ts';
import { isVetted, USUAL_LINE } from '../../plan/source-facts.ts';
import { variable } from '../../terms/expr.ts';
import { isNested, STRING, withNullable } from '../../terms/types.ts';
import { bindStored, changesInCast, hasWrapped, isBadRaw } from '../bind-source.ts';
import { matchColumn } from '../match-columns.ts';
import { asEngineText } from '../portable.ts';
import { plainText } from '../read-options.ts';
import { Renderer } from '../render.ts';
import { identifier, keyword, list, type Sql, sql, text } from '../tree.ts';
import { duckdb } from './dialect.ts';
import { pathList, withPartitions } from './scan-files.ts';
import { PARQUET_OPTIONS } from './workarounds.ts';

export const unionOf = (selects: readonly Sql[]): Sql => sql`(\v${list(selects, '\nunion all\n')}\f)`;
export const selection = (columns: readonly Sql[]): Sql => list(columns.length > 0 ? columns : [keyword('1 as one')]);

const cellName = (at: number): string => `etlc_${at}`;
const cell = (at: number): Sql => identifier(cellName(at));

function isCaughtBy(guard: RowGuard): Sql {
  const own = cell(guard.at);
  switch (guard.kind) {
    case 'equals':
      return sql`${own} = ${text(guard.text)}`;
    case 'among':
      return sql`list_contains([${list(guard.texts.map(text))}], ${own})`;
    case 'like':
      return sql`${own} like ${text(guard.text)}`;
    case 'matches': {
      const matches = sql`regexp_matches(${own}, ${text(guard.pattern)}, 'i')`;
      const filled = guard.unlessFilled.map((at) => sql`${cell(at)} >= '0'`);
      return filled.length === 0 ? matches : sql`case when ${list(filled, ' and ')} then false else ${matches} end`;
    }
    case 'indent':
      return sql`coalesce(${own}, '') = '' and not regexp_matches(coalesce(${cell(guard.at + 1)}, ''), '\\pL')`;
  }
}

/** A good cell as a plain text, or as the time that it is. */
function fromForm(raw: string, type: DataType, form: CellForm, asText: boolean): Sql {
  const { swaps = [], hasMinusLast, formats = [] } = form;
  const word = new Renderer(duckdb).node(plainText(variable(raw, withNullable(STRING, true)), type, '', form));
  if (formats.length > 0) {
    const times = formats.map((format) => {
      const time = sql`try_strptime(${word}, ${text(format)})`;
      return format.includes('%z') ? sql`make_timestamp(epoch_us(${time}))` : time;
    });
    const time = sql`coalesce(${list(times)}, cast(${word} as timestamp))`;
    return asText ? sql`cast(cast(${time} as ${duckdb.type(type)}) as varchar)` : time;
  }
  const plain = swaps.reduce((value, [from, to]) => sql`replace(${value}, ${text(from)}, ${text(to)})`, word);
  return hasMinusLast
    ? sql`case when ends_with(${plain}, '-') then '-' || rtrim(${plain}, '-') else ${plain} end`
    : plain;
}

export function readCsvParts(
  parts: readonly CsvPart[],
  columns: readonly NamedField[],
  facts: SourceAccess,
  fault: string,
): Sql {
  return unionOf(
    parts.map(
      ({
        files,
        delimiter,
        width,
        hasHeader,
        newLine,
        longest,
        cells,
        required,
        guards = [],
        forms = {},
        shortRows,
      }) => {
        const selected = columns.map(({ name, type }) => {
          const from = Object.hasOwn(cells, name) ? cells[name] : undefined;
          const value =
            typeof from === 'number'
              ? Object.hasOwn(forms, name)
                ? fromForm(cellName(from), type, forms[name] as CellForm, !isVetted(facts, name))
                : cell(from)
              : from === undefined
                ? identifier(name)
                : from === null
                  ? sql`cast(null as varchar)`
                  : text(from);
          return sql`${value} as ${identifier(name)}`;
        });
        const options = [
          pathList(files),
          sql`auto_detect = false, columns = {${list(Array.from({ length: width }, (_, at) => sql`${cell(at)}: 'varchar'`))}}`,
          sql`delim = ${text(delimiter)}, quote = '"', escape = '"', new_line = ${text(newLine === '\n' ? '\\n' : '\\r\\n')}`,
          sql`header = ${keyword(String(hasHeader))}, allow_quoted_nulls = false`,
          ...(shortRows ? [sql`null_padding = true`] : []),
          ...(longest > USUAL_LINE
            ? [
                sql`max_line_size = ${keyword(String(longest))}, buffer_size = ${keyword(String(2 * longest))}, parallel = false`,
              ]
            : // In parallel it cannot pad rows where a value may hold a line end.
              shortRows === 'quoted'
              ? [sql`parallel = false`]
              : []),
        ];
        const from = withPartitions(files, facts, (more) => sql`read_csv(\v${list([...options, ...more], ',\n')}\f)`);
        // A row of bare delimiters is no row, whichever columns are read. Failing here has the file looked at in full.
        const fail = (reason: string): Sql => sql`error(${text(fault + reason)})`;
        const conditions = [
          ...(required === undefined
            ? []
            : [sql`coalesce(${cell(required)}, ${fail('a row lacks a value')}) is not null`]),
          ...(guards.length === 0
            ? []
            : [sql`case when ${list(guards.map(isCaughtBy), ' or ')} then ${fail('a row is in doubt')} else true end`]),
        ];
        const where = conditions.length === 0 ? sql`` : sql`\nwhere ${list(conditions, '\nand ')}`;
        return sql`select ${selection(selected)}\nfrom ${from}${where}`;
      },
    ),
  );
}

/** Left to itself DuckDB would find one type for all files, and round what does not fit it. */
export function readParquetParts(
  parts: readonly ParquetPart[],
  columns: readonly NamedField[],
  facts: SourceAccess,
  fault: string,
): Sql {
  const renderer = new Renderer(duckdb);
  return unionOf(
    parts.map((part) => {
      const selected = columns.map((field) => {
        const match = matchColumn(part.name, { ...field, default: { value: null } }, part.columns);
        if (match.how === 'absent') return sql`cast(null as ${duckdb.type(field.type)}) as ${identifier(field.name)}`;
        const raw = variable(field.name, isNested(field.type) ? field.type : withNullable(match.actual.type, true));
        const value = bindStored(raw, field, match.how === 'parse' ? 'fromText' : 'cast');
        const isUnfit =
          match.how === 'verify'
            ? changesInCast(raw, field.type)
            : match.how === 'parse'
              ? isBadRaw(raw, field, true)
              : or();
        const isBad = match.actual.isInt96 ? or(isUnfit, hasWrapped(raw)) : isUnfit;
        const message = (): ReturnType<typeof call> =>
          call(
            'concat',
            constant(
              `${fault}in files like ${part.name}, column ${field.name}: expected ${describeExpected(field.type)}, found "`,
            ),
            asEngineText(raw),
            constant('"'),
          );
        const checked =
          isBad.kind === 'literal' ? value : ifElse(isBad, callAs('fail', [message()], field.type), value, field.type);
        return sql`${renderer.node(checked)} as ${identifier(field.name)}`;
      });
      const from = withPartitions(
        part.files,
        facts,
        (more) => sql`read_parquet(${list([pathList(part.files), ...more, ...PARQUET_OPTIONS])})`,
      );
      return sql`select ${selection(selected)}\nfrom ${from}`;
    }),
  );
}
