// The options of a text source, where SQL has to follow them: on a server, and in an emitted file.
import type { DataType } from '../../dsl/data-type.ts';
import { dateFormatOf, dateParts, type Reading, SHORT_YEAR } from '../../dsl/read-options.ts';
import type { StoredSource } from '../compiled-plan.ts';
import { call, callAs } from '../expression/call.ts';
import { choose, coalesce, ifElse, onlyWhen } from '../expression/choose.ts';
import { constant } from '../expression/literals.ts';
import { isAmong, not } from '../expression/logic.ts';
import type { Expr } from '../terms/expr.ts';
import { DATE, isNumeric, STRING, withNullable } from '../terms/types.ts';
import { asEngineText } from './portable.ts';

const TEXT = withNullable(STRING, true);

/** Says what kind of file it is, if only Node can read it. */
export function fileBeyondSql(source: StoredSource): string | undefined {
  if (source.kind !== 'file') return undefined;
  if (source.format === 'excel') return 'a workbook';
  const option = optionBeyondSql(source.reading);
  return option && `a file with the option ${option}`;
}

function optionBeyondSql(reading: Reading = {}): string | undefined {
  const {
    encoding = 'utf-8',
    header = true,
    skipRows,
    skipFooter,
    strayRows,
    padRows,
    rowsAt,
    maxRejects,
    timeZone,
    delimiter = ',',
    dateFormat = '',
  } = reading;
  const beyond = {
    encoding: !/^utf-?8$/i.test(encoding),
    header: !header,
    skipRows,
    skipFooter,
    strayRows: strayRows === 'skip',
    padRows,
    rowsAt,
    rejects: maxRejects !== undefined,
    timeZone,
    delimiter: delimiter.length > 1,
    dateFormat: (typeof dateFormat === 'string' ? [dateFormat] : Object.values(dateFormat)).some((pattern) =>
      SHORT_YEAR.test(pattern),
    ),
  };
  return Object.entries(beyond).find(([, isUsed]) => isUsed)?.[0];
}

/** Whether an emitted file cannot read it. */
export function needsRun(source: StoredSource): boolean {
  return (
    source.version !== undefined ||
    (source.kind === 'file' && (source.rejectsOf ?? fileBeyondSql(source)) !== undefined)
  );
}

/** Rewrites a cell into the plain form of its type. What is not a value stays unreadable. */
export function plainText(raw: Expr, type: DataType, field: string, reading: Reading): Expr {
  const { nullValues, trueValues = [], falseValues = [], decimalMark } = reading;
  const among = (texts: readonly string[]): Expr => isAmong(raw, texts.map(constant));
  const pattern = dateFormatOf(reading, field);
  let text = raw;
  if (type.kind === 'boolean')
    text = choose(
      [
        { when: among(trueValues), value: constant('true') },
        { when: among(falseValues), value: constant('false') },
      ],
      raw,
      TEXT,
    );
  else if (isNumeric(type) && decimalMark) text = plainNumber(raw, decimalMark);
  else if ((type.kind === 'date' || type.kind === 'timestamp') && pattern) text = plainTime(raw, type, pattern);
  return nullValues ? onlyWhen(not(among(nullValues)), text) : text;
}

function plainNumber(raw: Expr, mark: '.' | ','): Expr {
  const group = mark === '.' ? ',' : '.';
  const swap = (text: Expr, from: string, to: string): Expr => call('replaceAll', text, constant(from), constant(to));
  const isGrouped = call('hasShape', raw, constant(`[+-]?[1-9][0-9]{0,2}([${group}][0-9]{3})+([${mark}][0-9]*)?`));
  // A point that parts no thousands must not pass for the decimal mark, so it becomes one that no number has.
  const bare = ifElse(isGrouped, swap(raw, group, ''), mark === ',' ? swap(raw, '.', '․') : raw, TEXT);
  return mark === ',' ? swap(bare, ',', '.') : bare;
}

function plainTime(raw: Expr, type: DataType, pattern: string): Expr {
  const hasHour = dateParts(pattern).some(({ unit }) => unit === 'hour');
  const patterns = [
    pattern,
    ...(hasHour ? [] : [' H:mm', ' H:mm:ss', ' H:mm:ss.SSS', ' H:mm:ss.SSSSSS'].map((time) => pattern + time)),
  ];
  const time = coalesce(
    patterns.map((each) => call('parseTimestamp', raw, constant(each))),
    { kind: 'timestamp', nullable: true },
  );
  const day = callAs('cast', [time], DATE);
  const text =
    type.kind === 'date'
      ? onlyWhen(call('eq', callAs('cast', [day], time.type), time), asEngineText(day))
      : call('toText', time);
  return coalesce([text, raw], TEXT);
}
