// Readies all the files of a CSV, JSON, Excel or text source for DuckDB.

import { appendFileSync, mkdirSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { ActualColumn, CsvPart, PlanSource, SourceAccess, SourceFacts } from '../../compiler/entry/plans.ts';
import { aliasAmong, isNumeric, STRING } from '../../compiler/entry/plans.ts';
import { REJECT_FIELDS } from '../../compiler/entry/statements.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import { columnName } from '../../dsl/data-type.ts';
import { sameName } from '../ground/same-name.ts';
import { hasOrdinaryEnd, startOf } from './csv-ends.ts';
import { usualDelimiter } from './csv-layout.ts';
import { csvCell } from './csv-parser.ts';
import { type BadRow, badRowProblem } from './file-reader.ts';
import type { Listing } from './listing.ts';
import { type PreparedFile, prepareFile, type Rejects } from './prepare-file.ts';

export interface SourceContext {
  readonly isThorough: boolean;
  /** Gives a new, empty folder that lasts as long as the run. */
  readonly scratch: () => string;
  readonly signal?: AbortSignal | undefined;
  readonly onProgress: (fraction: number) => void;
}

const SAMPLE = 64 * 1024;
const EXTENSION = { csv: 'csv', excel: 'csv', json: 'jsonl', text: 'txt' };
const MANY_FILES = 50;
const MOST_VALUES_NOTED = 6;

export async function prepareSource(
  { source, fields: read, record: all = read }: PlanSource,
  listing: Listing,
  context: SourceContext,
): Promise<SourceFacts> {
  if (source.kind !== 'file' || source.format === 'parquet') return {};
  const { format, reading = {} } = source;
  const record = all.filter((field) => !listing.partitionBy.some((name) => sameName(name, columnName(field))));
  // Which rows are rejected must not depend on which columns the plan happens to read.
  const fields = record.filter(
    (field) => reading.maxRejects !== undefined || read.some((each) => columnName(each) === columnName(field)),
  );
  // A plain cell can mean something else under these options, so the SQL would not notice one.
  const isThorough =
    context.isThorough ||
    reading.decimalMark === ',' ||
    ['dateFormat', 'nullValues', 'trueValues', 'falseValues', 'maxRejects'].some((option) => option in reading);
  const rejects = new RejectsFile(reading.maxRejects, context.scratch);
  const sizes = listing.files.map((path) => statSync(path, { throwIfNoEntry: false })?.size ?? 0);
  const total = sizes.reduce((sum, size) => sum + size, 1);

  const prepared: PreparedFile[] = [];
  const isMany = (listing.among ?? listing.files.length) > MANY_FILES;
  /** A plain file for each header. Others with that header are taken to be plain too, and the SQL fails if they are not. */
  const templates = new Map<string, PreparedFile>();
  let done = 0;
  for (const [at, path] of listing.files.entries()) {
    const name = listing.nameOf(path);
    const file = {
      path,
      name,
      signal: context.signal,
      onRead: (bytes: number) => context.onProgress((done + bytes) / total),
    };
    const copyPath = (): string =>
      join(context.scratch(), listing.partitionFolders(path), `plain.${EXTENSION[format]}`);
    const sampleSize = isMany ? SAMPLE / 8 : SAMPLE;
    const start = isMany && format === 'csv' && !isThorough ? startOf(file) : undefined;
    const key = start && `${usualDelimiter(path)} ${start.header}`;
    const template = key === undefined ? undefined : templates.get(key);
    done += sizes[at - 1] ?? 0;
    if (
      template?.part &&
      template.forOthers &&
      hasOrdinaryEnd(file, template.forOthers.layout, reading, start?.whole)
    ) {
      prepared.push({ ...template, path });
      continue;
    }

    prepared.push(
      await prepareFile({
        file,
        format,
        reading,
        fields,
        record,
        usualDelimiter: usualDelimiter(path),
        isThorough,
        isAlone: !listing.isFolder,
        sampleSize,
        copyPath,
        rejects: rejects.of(name),
      }),
    );
    const last = prepared.at(-1) as PreparedFile;
    // Except between commas, each file must show for itself what its points mean.
    const isPointSure =
      last.part?.delimiter === ',' || reading.decimalMark || !fields.some(({ type }) => isNumeric(type));
    const isGuarded = last.forOthers?.guards.some(({ kind }) => kind === 'like');
    if (key !== undefined && !template && last.forOthers?.layout.names && (isPointSure || isGuarded))
      templates.set(key, {
        ...last,
        part: last.part && { ...last.part, guards: last.forOthers.guards },
        isGuess: true,
      });
  }

  const files = prepared.flatMap(({ path }) => path ?? []);
  const longest = prepared.reduce((most, file) => Math.max(most, file.longest), 0);
  const access = {
    isFolder: listing.isFolder,
    partitionBy: listing.partitionBy,
    files,
    isPlain: true,
    longest,
    isGuess: prepared.some(({ isGuess }) => isGuess),
    notes: describeInferred(source.name, prepared),
    warnings: rejects.summary(source.name),
    rejects: rejects.facts,
  };
  return format === 'csv' || format === 'excel'
    ? { access: { ...access, csvParts: partsOf(prepared) }, schema: { columns: asText(all) } }
    : { access: prepared.some(({ part }) => part) ? { ...access, csvParts: partsOf(prepared) } : access };
}

function asText(fields: readonly NamedField[]): ActualColumn[] {
  return fields.map((field) => ({ name: aliasAmong(fields, field), typeName: 'varchar', type: STRING }));
}

function partsOf(prepared: readonly PreparedFile[]): CsvPart[] {
  const parts = new Map<string, CsvPart & { files: string[] }>();
  // Thousands of files may share one part.
  const keys = new Map<PreparedFile['part'], string>();
  for (const { path, part, longest } of prepared) {
    if (!path || !part) continue;
    const key = keys.get(part) ?? JSON.stringify([part, longest]);
    keys.set(part, key);
    if (!parts.get(key)?.files.push(path)) parts.set(key, { ...part, longest, files: [path] });
  }
  return [...parts.values()];
}

function describeInferred(name: string, prepared: readonly PreparedFile[]): string[] {
  const options = new Map<string, Set<string>>();
  for (const [option, values] of prepared.flatMap(({ inferred }) => [...inferred]))
    options.set(option, new Set([...(options.get(option) ?? []), ...values]));
  const described = [...options].map(([option, all]) => {
    const values = [...all].slice(0, MOST_VALUES_NOTED).concat(all.size > MOST_VALUES_NOTED ? '…' : []);
    if (option === 'column' || option === 'strayRows') return values.join(', ');
    if (option === 'dateFormat') return `dateFormat: { ${values.join(', ')} }`;
    return `${option}: ${option.endsWith('Values') ? `[${values.join(', ')}]` : values.join(' or ')}`;
  });
  return described.length > 0 ? [`${name} is read with ${described.join('; ')}.`] : [];
}

/** The bad rows of one source, as a CSV file. Without a limit, the first fails the run. */
class RejectsFile {
  #path: string | undefined;
  #count = 0;
  #longest = 0;

  constructor(
    private readonly most: number | undefined,
    private readonly scratch: () => string,
  ) {}

  of(name: string): Rejects {
    const [count, size] = [this.#count, this.#path ? statSync(this.#path).size : 0];
    return {
      restart: () => {
        this.#count = count;
        if (this.#path) truncateSync(this.#path, size);
      },
      add: (row) => this.#add(name, row),
    };
  }

  summary(name: string): string[] {
    return this.#count > 0
      ? [
          `${this.#count.toLocaleString('en-US')} bad ${this.#count === 1 ? 'row' : 'rows'} of ${name} went to its rejects.`,
        ]
      : [];
  }

  get facts(): SourceAccess | undefined {
    if (!this.#path || this.#count === 0) return undefined;
    const cells = Object.fromEntries(REJECT_FIELDS.map(({ name }, at) => [name, at]));
    const part = {
      files: [this.#path],
      delimiter: ',',
      width: REJECT_FIELDS.length,
      hasHeader: false,
      newLine: '\n',
      longest: this.#longest,
      cells,
    };
    return { files: part.files, partitionBy: [], isPlain: true, csvParts: [part] };
  }

  #add(name: string, row: BadRow): void {
    if (this.most === undefined) throw badRowProblem(name, row);
    if (++this.#count > this.most)
      throw badRowProblem(name, row, ` With it there are more than the ${this.most} bad rows that rejects allows.`);
    if (!this.#path) {
      this.#path = join(this.scratch(), 'rejects.csv');
      mkdirSync(dirname(this.#path), { recursive: true, mode: 0o700 });
      writeFileSync(this.#path, '');
    }
    const line = Buffer.from(
      `${[name, String(row.line), row.column ?? null, row.value ?? null, row.place ? `${row.place}: ${row.reason}` : row.reason, row.text].map(csvCell).join(',')}\n`,
    );
    this.#longest = Math.max(this.#longest, line.length + 16);
    appendFileSync(this.#path, line);
  }
}
