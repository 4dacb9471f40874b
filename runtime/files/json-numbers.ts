// DuckDB reads a JSON number through a double. This finds, without parsing, where that could change a field's value.

import { columnName, type DataType, type NamedField } from '../../dsl/data-type.ts';
import { allFields } from './unknown-keys.ts';

/** All but a whole number that a long holds is spelt anew, and so is an object or an array. */
const RESPELT = String.raw`-?\d+[.eE]|-?\d{19}|-0|[[{]`;
/** Only these can come back as a shorter number. */
const ROUNDED = String.raw`-?(?=[\d.]{17})\d+\.|-?[\d.]+[eE]`;
/** A match may lie across two chunks. */
const OVERLAP = 1024;

const leafOf = (type: DataType): DataType =>
  type.kind === 'array' ? leafOf(type.element) : type.kind === 'map' ? leafOf(type.value) : type;

function riskOf(field: NamedField): string[] {
  const leaf = leafOf(field.type);
  const risk = leaf.kind === 'string' ? RESPELT : /^(int|long|bigint|decimal)$/.test(leaf.kind) ? ROUNDED : undefined;
  if (!risk) return [];
  // Any character but these may be written as an escape.
  const key = String.raw`"${columnName(field).replace(/[^\w ]/g, '[^"]{1,6}')}"\s*:\s*`;
  if (leaf === field.type) return [`${key}(?:${risk})`];
  // An element has no key to be known by, so any such number counts.
  return [String.raw`[${field.type.kind === 'map' ? ':' : ''}[,]\s*(?:${risk.replace('|[[{]', '')})`];
}

/** Gives a test for the chunks of a file in turn; nothing if no field is at risk. */
export function changedNumberFinder(fields: readonly NamedField[]): ((chunk: string) => boolean) | undefined {
  const risks = new Set(allFields(fields).flatMap(riskOf));
  if (risks.size === 0) return undefined;
  const pattern = new RegExp([...risks].join('|'));
  let rest = '';
  return (chunk) => {
    const isFound = pattern.test(rest + chunk.slice(0, OVERLAP)) || pattern.test(chunk);
    rest = chunk.slice(-OVERLAP);
    return isFound;
  };
}
