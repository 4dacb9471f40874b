import stringWidth from 'string-width';
import type { DataType, NamedField } from '../dsl/data-type.ts';
import type { ExactRow, ExactValue } from '../runtime/engines/engine.ts';

type Batches = AsyncIterable<readonly ExactRow[]>;

const NUMERIC = new Set(['int', 'long', 'bigint', 'double', 'decimal']);

/** Numbers keep every digit. NaN and the infinities, which JSON lacks, are texts. */
function toJson(value: ExactValue, type: DataType): string {
  if (value === null) return 'null';
  if (type.kind === 'array')
    return `[${(value as ExactValue[]).map((element) => toJson(element, type.element)).join(',')}]`;
  if (type.kind === 'struct')
    return objectJson(
      type.fields.map(({ name }) => (value as Record<string, ExactValue>)[name] ?? null),
      type.fields,
    );
  if (typeof value === 'number' && !Number.isFinite(value)) return `"${value}"`;
  return NUMERIC.has(type.kind) ? String(value) : JSON.stringify(value);
}

function objectJson(row: ExactRow, schema: readonly NamedField[]): string {
  return `{${schema.map(({ name, type }, at) => `${JSON.stringify(name)}:${toJson(row[at] ?? null, type)}`).join(',')}}`;
}

export async function* formatJson(schema: readonly NamedField[], batches: Batches): AsyncGenerator<string> {
  for await (const rows of batches) yield rows.map((row) => `${objectJson(row, schema)}\n`).join('');
}

function toCell(value: ExactValue, type: DataType): string {
  if (value === null || typeof value === 'object') return printable(toJson(value, type));
  if (type.kind === 'decimal' && type.scale > 0) {
    const [whole, fraction = ''] = String(value).split('.');
    return `${whole}.${fraction.padEnd(type.scale, '0')}`;
  }
  return value === 'null' ? '"null"' : printable(String(value));
}

/** A row's text must not be able to drive the terminal. */
function printable(text: string): string {
  return text.replace(
    /\p{Cc}/gu,
    (character) =>
      ({ '\n': '\\n', '\t': '\\t', '\r': '\\r' })[character] ??
      `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

const widthOf = (text: string): number => (/^[ -~]*$/.test(text) ? text.length : stringWidth(text));

/** The widths come from the first batch, so that rows can be printed as they arrive. */
export async function* formatTable(schema: readonly NamedField[], batches: Batches): AsyncGenerator<string> {
  const names = schema.map(({ name }) => printable(name));
  let widths: number[] | undefined;
  const line = (cells: readonly string[]): string => {
    const padded = cells.map((cell, at) => {
      const gap = ' '.repeat(Math.max(0, (widths?.[at] ?? 0) - widthOf(cell)));
      return NUMERIC.has(schema[at]?.type.kind ?? '') ? gap + cell : at === cells.length - 1 ? cell : cell + gap;
    });
    return `${padded.join('  ')}\n`;
  };
  const heading = (rows: readonly (readonly string[])[]): string => {
    widths = names.map((name, at) => rows.reduce((most, row) => Math.max(most, widthOf(row[at] ?? '')), widthOf(name)));
    return line(names) + line(widths.map((width) => '-'.repeat(width)));
  };
  for await (const batch of batches) {
    const rows = batch.map((row) => schema.map(({ type }, at) => toCell(row[at] ?? null, type)));
    yield (widths ? '' : heading(rows)) + rows.map(line).join('');
  }
  if (!widths) yield heading([]);
}
