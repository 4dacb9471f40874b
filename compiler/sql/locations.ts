import { posix } from 'node:path';
import type { LoadFormat } from '../../dsl/loads.ts';
import type { StoredSource, Target } from '../compiled-plan.ts';

export const EXTENSIONS = {
  parquet: ['parquet'],
  csv: ['csv', 'tsv'],
  json: ['json', 'jsonl', 'ndjson'],
  text: ['txt', 'log'],
  excel: ['xlsx', 'xlsm'],
} as const;

export function hasScheme(path: string): boolean {
  return /^[a-z][a-z0-9+.-]+:\//i.test(path);
}

export function isGlob(path: string): boolean {
  return /[*?]/.test(path);
}

/** With no data to look at, a name with an extension is taken for a file. */
export function looksLikeFolder(path: string): boolean {
  return !isGlob(path) && !/\.[A-Za-z][A-Za-z0-9]*$/.test(path);
}

export function layoutOf(format: LoadFormat, path: string, isPartitioned: boolean): 'file' | 'folder' | 'table' {
  if (format === 'table') return 'table';
  return !isPartitioned && EXTENSIONS[format].some((extension) => path.toLowerCase().endsWith(`.${extension}`))
    ? 'file'
    : 'folder';
}

/** Equal for two spellings of one table or path, and a prefix of the key of anything inside a folder. */
export function placeKey(name: string, isTable: boolean): string {
  return isTable ? `table ${name.toLowerCase()}/` : `${withoutSlash(posix.normalize(name))}/`;
}

export function delimiterOf({ name, delimiter }: Pick<Target, 'name' | 'delimiter'>): string {
  return delimiter ?? (/\.tsv$/i.test(name) ? '\t' : ',');
}

export function withoutSlash(path: string): string {
  return path.replace(/(?<=[^/:])\/+$/, '');
}

/** The source that reads a target back. */
export function sourceOf(target: Pick<Target, 'format' | 'name' | 'delimiter' | 'decimalMark'>): StoredSource {
  const { format, name, decimalMark } = target;
  if (format === 'table') return { kind: 'table', name };
  if (format !== 'csv') return { kind: 'file', format, name };
  return {
    kind: 'file',
    format,
    name,
    delimiter: delimiterOf(target),
    ...(decimalMark ? { reading: { decimalMark } } : {}),
  };
}
