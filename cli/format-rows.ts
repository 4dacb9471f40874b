import stringWidth from 'string-width';
import type { DataType, NamedField } from '../dsl/data-type.ts';
import type { ExactRow, ExactValue } from '../runtime/ground/engine.ts';
import { NUMERIC, printable, toJson } from '../runtime/ground/row-text.ts';

type Batches = AsyncIterable<readonly ExactRow[]> | Iterable<readonly ExactRow[]>;

export async function* formatLines(batches: AsyncIterable<readonly string[]>): AsyncGenerator<string> {
  for await (const lines of batches) if (lines.length > 0) yield `${lines.join('\n')}\n`;
}

function toCell(value: ExactValue, type: DataType): string {
  if (value === null || typeof value === 'object') return printable(toJson(value, type));
  if (type.kind === 'decimal' && type.scale > 0) {
    const [whole, fraction = ''] = String(value).split('.');
    return `${whole}.${fraction.padEnd(type.scale, '0')}`;
  }
  return value === 'null' ? '"null"' : printable(String(value));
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
