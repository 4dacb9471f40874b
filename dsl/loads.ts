import { type CallSite, DeclarationError, takeCallSite } from './call-site.ts';
import type { Pipeable } from './component.ts';
import type { NamedField } from './data-type.ts';
import { fieldsOf } from './record.ts';
import type { Step } from './step.ts';

export interface LoadOptions {
  /** The schema that the rows must have. Its types and order are the ones written. */
  readonly record?: { readonly fields: readonly NamedField[] };
  /** Columns whose values name the sub-folders, or the table's partitions. */
  readonly partitionBy?: readonly string[];
  /** Only `replace`, the default, builds in this version. */
  readonly mode?: 'replace' | 'append' | 'replacePartitions' | 'merge' | 'history';
  /** The columns that identify a row, for `merge` and `history`. */
  readonly key?: readonly string[];
  /** Does not build in this version. */
  readonly versioned?: boolean;
}

export type LoadFormat = 'parquet' | 'csv' | 'json' | 'table';

/** Where rows go, and how. */
export interface Load<In = unknown> {
  /** A transform that the rows pass through first. */
  readonly before?: Pipeable | undefined;
  /** For the type checker alone. */
  readonly accepts?: (row: In) => void;
  readonly kind: 'load';
  readonly format: LoadFormat;
  readonly target: string;
  readonly options: LoadOptions;
  readonly site: CallSite | undefined;
}

/** A dataset on its way into a load. */
export interface Output<R = unknown> {
  readonly kind: 'output';
  readonly step: Step;
  readonly load: Load<never>;
  readonly site: CallSite | undefined;
  /** For the type checker alone. */
  readonly types?: { readonly row: R };
}

/** Writes Parquet: one file if `path` ends in `.parquet` and there are no partitions, else a folder. */
export function toParquet(path: string, options?: LoadOptions): Load {
  return load('toParquet', 'parquet', path, options);
}

/** Writes CSV with a header: one file if `path` ends in `.csv` and there are no partitions, else a folder. */
export function toCsv(path: string, options?: LoadOptions): Load {
  return load('toCsv', 'csv', path, options);
}

/** Writes one JSON object a line: one file if `path` ends in `.json`, `.jsonl` or `.ndjson`, else a folder. */
export function toJson(path: string, options?: LoadOptions): Load {
  return load('toJson', 'json', path, options);
}

/** Writes a table: `name`, `schema.name` or `catalog.schema.name`. */
export function toTable(name: string, options?: LoadOptions): Load {
  return load('toTable', 'table', name, options);
}

const OPTIONS = ['record', 'partitionBy', 'mode', 'key', 'versioned'];

function load(callee: string, format: LoadFormat, target: string, options: LoadOptions = {}): Load {
  const site = takeCallSite(callee);
  if (typeof target !== 'string' || target === '') {
    throw new DeclarationError(`${callee}() needs a path or a name.`, 'Pass it as the first argument.', site);
  }
  const name = Object.keys(options).find((option) => !OPTIONS.includes(option));
  if (name !== undefined) {
    throw new DeclarationError(`${callee}() has no option "${name}".`, 'Remove it.', site, { name, known: OPTIONS });
  }
  if (options.record !== undefined) fieldsOf(options.record, site);
  return Object.freeze({ kind: 'load', format, target, options: { ...options }, site });
}
