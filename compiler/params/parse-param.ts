import { normalizeTimestamp } from '../../dsl/calendar.ts';
import type { DataType } from '../../dsl/data-type.ts';
import { exactNumber } from '../../dsl/decimal-text.ts';

/** Gives the text back if it does not spell a value of the type. */
export function parseParam(text: string, type: DataType): unknown {
  switch (type.kind) {
    case 'boolean':
      return text === 'true' || (text !== 'false' && text);
    case 'int':
    case 'long':
    case 'decimal':
      return (/^[+-]?(\d+\.?\d*|\.\d+)$/.test(text) ? exactNumber(text) : undefined) ?? text;
    case 'double':
      return /^[+-]?(Infinity|(\d+\.?\d*|\.\d+)(e[+-]?\d+)?)$/i.test(text) ? Number(text) : text;
    case 'bigint':
      return /^-?\d+$/.test(text) ? BigInt(text) : text;
    case 'timestamp':
      return normalizeTimestamp(text) ?? text;
    default:
      return text;
  }
}

export function example(type: DataType): string {
  if (type.kind === 'array') return `${example(type.element)},${example(type.element)}`;
  const examples: Partial<Record<DataType['kind'], string>> = {
    boolean: 'true',
    date: '2024-01-31',
    timestamp: '2024-01-31T10:30:00',
    double: '2.5',
    string: 'text',
    struct: '{…}',
  };
  return examples[type.kind] ?? '10';
}
