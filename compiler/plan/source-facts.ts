import type { DataType } from '../../dsl/data-type.ts';
import type { Reading } from '../../dsl/read-options.ts';
import type { StoredSource } from '../compiled-plan.ts';

export interface ActualColumn {
  readonly name: string;
  /** Its name in the file, if the engine has given it another because two columns have that name. */
  readonly column?: string;
  /** The engine's own name for its type. */
  readonly typeName: string;
  /** Missing for a type that etlc has no field for. */
  readonly type?: DataType;
  /** Its values are of `type`, but only after a cast: a UUID, or a time with a zone. */
  readonly needsCast?: true;
  /** It holds times as Parquet's INT96, in which DuckDB takes a very late one for one before the year 1. */
  readonly isInt96?: true;
  /** Its table, or the statistics in its files, rule out null. */
  readonly isRequired?: true;
  /** The table gives it a value if a load has none. */
  readonly isFilled?: true;
}

/**
 * What a run has found out about a source. A build has none of it, and its SQL assumes that the
 * source is as its record says.
 */
export interface SourceFacts {
  readonly schema?: SourceSchema;
  readonly version?: SourceVersion;
  readonly statistics?: SourceStatistics;
  readonly access?: SourceAccess;
}

export type FactsOf = (source: StoredSource) => SourceFacts | undefined;

export interface SourceSchema {
  readonly columns: readonly ActualColumn[];
  /** The lists of columns that its store keeps unique, where none is null. A key that is only declared is not among them. */
  readonly keys?: readonly (readonly string[])[];
  /** Whether some column, at any depth, has another name in the file. */
  readonly hasRenamed?: boolean;
  /** It has a column that only files which are not read have. */
  readonly isBorrowed?: true;
}

/** Which state of the source is read. */
export interface SourceVersion {
  /** Whether a run of another job may take its files away while they are read. */
  readonly mayVanish?: boolean;
}

/** They change the plan, and never the rows. */
export interface SourceStatistics {
  /** About how many rows it has. */
  readonly rows: number;
  /** By the names in its schema. */
  readonly columns: ReadonlyMap<string, ColumnStatistics>;
}

export interface ColumnStatistics {
  /** No value is further from zero, by the statistics of all its files. */
  readonly bound?: number;
  /** About how many values it has, and the least and the greatest if they are numbers or days. */
  readonly spread?: { readonly distinct?: number; readonly range?: readonly [number, number] };
}

/** How to read a source. */
export interface SourceAccess {
  readonly isFolder?: boolean;
  /** The files themselves, where they could be listed. */
  readonly files?: readonly string[];
  /** The columns that come from `name=value` folders. */
  readonly partitionBy?: readonly string[];
  /** Whether each row is to come with the path of its file. */
  readonly namesFiles?: true;
  readonly isJsonArray?: boolean;
  /** Of a version of a table, or a table of another system: the query that gives its rows. */
  readonly query?: string;
  /** Reading it is dear, and the query applies the filters by itself. So its values are checked as they come. */
  readonly isReadOnce?: true;
  /** Whether its `files` are in the plain form of their format, so that the source's options are already dealt with. */
  readonly isPlain?: boolean;
  /** Whether that is known only of their first rows. */
  readonly isGuess?: boolean;
  /** A bound on the bytes of a row, if some are very long. */
  readonly longest?: number;
  readonly csvParts?: readonly CsvPart[] | undefined;
  /** Where the files do not all have one schema. */
  readonly parquetParts?: readonly ParquetPart[];
  /** Its bad rows, if it has any. */
  readonly rejects?: SourceAccess | undefined;
  /** What was inferred, and what looks wrong, for the log. */
  readonly notes?: readonly string[];
  readonly warnings?: readonly string[];
}

/** CSV files that are laid out alike. */
export interface CsvPart {
  readonly files: readonly string[];
  readonly delimiter: string;
  readonly width: number;
  readonly hasHeader: boolean;
  readonly newLine: string;
  readonly longest: number;
  /** For each column: its position, or the text to take where the files lack it. */
  readonly cells: Readonly<Record<string, number | string | null>>;
  /** The position of a column that no row leaves empty. */
  readonly required?: number | undefined;
  /** Where only their first rows were seen: the cells that call for a look at all of them. */
  readonly guards?: readonly RowGuard[] | undefined;
  /** Of a copy whose cells are all known to be good: how each column writes them. */
  readonly forms?: Readonly<Record<string, CellForm>>;
  /** Whether rows may end early, and if so whether any has quotes. */
  readonly shortRows?: 'quoted' | 'unquoted' | undefined;
}

/** How a column's cells differ from the plain form of their type. */
export interface CellForm extends Pick<Reading, 'nullValues' | 'trueValues' | 'falseValues'> {
  /** What to replace in a number, in this order. */
  readonly swaps?: readonly (readonly [from: string, to: string])[];
  readonly hasMinusLast?: boolean;
  /** For `strptime`. A time that has none of them is plain. */
  readonly formats?: readonly string[];
}

/** Whether a column needs no check, since every file is a copy that has been checked. */
export const isVetted = (access: SourceAccess, column: string): boolean =>
  access.csvParts?.every(({ forms }) => forms !== undefined && Object.hasOwn(forms, column)) === true &&
  filesBesideParts(access).length === 0;

/** Of a JSON source, only some files may have been copied as CSV. */
export function filesBesideParts({ files = [], csvParts = [] }: SourceAccess): string[] {
  const inParts = csvParts.flatMap((part) => part.files);
  const taken = inParts.length < files.length && new Set(inParts);
  return taken ? files.filter((file) => !taken.has(file)) : [];
}

/** A test of the cell at a position. */
export type RowGuard = { readonly at: number } & (
  | { readonly kind: 'equals' | 'like'; readonly text: string }
  | { readonly kind: 'among'; readonly texts: readonly string[] }
  /** Whatever its case. A pattern is slow, so a row is spared it if all of some other cells are filled. */
  | { readonly kind: 'matches'; readonly pattern: string; readonly unlessFilled: readonly number[] }
  /** It is empty, and the next cell has no letter. */
  | { readonly kind: 'indent' }
);

export interface ParquetPart {
  readonly files: readonly string[];
  /** The first of them, as messages name it. */
  readonly name: string;
  readonly columns: readonly ActualColumn[];
}

const keys = new WeakMap<StoredSource, string>();

export function sourceKey(source: StoredSource): string {
  const key = keys.get(source) ?? JSON.stringify(source);
  keys.set(source, key);
  return key;
}

/** DuckDB's own limit on a line, in bytes. Facts give `longest` only where a row may exceed it. */
export const USUAL_LINE = 2_000_000;
