// The datasets that the modules written so far export, and the code of a query that reads them.
import { Problem } from '../../../compiler/entry/errors.ts';
import {
  type ActualColumn,
  type EngineKind,
  STRING,
  withNullable,
  writtenName,
} from '../../../compiler/entry/plans.ts';
import { DIALECTS, print, selectNoRows, sqlTokens } from '../../../compiler/entry/statements.ts';
import type { Engine } from '../../ground/engine.ts';
import { recordCode, valueCode } from '../pull/field-code.ts';
import { ADAPTERS } from './adapters.ts';
import { comment, type Export, type Module } from './code.ts';
import { EPHEMERAL, inTemplate, relationKey, replaceTables, tablesIn, tidied } from './query-text.ts';
import { type Adapter, type Column, translate } from './sql/translate.ts';

export interface Dataset extends Export {
  readonly id: string;
  readonly isJob: boolean;
  readonly columns: readonly Column[];
  /** Its table has columns that etlc has no field for, so SQL reads the table itself. */
  readonly isPartial?: boolean;
}

/** The rows of a query, as code. */
export interface Rows {
  readonly statements: readonly string[];
  readonly code: string;
  readonly columns: readonly Column[];
}

/** The code that reads a dataset. Without a module, nothing is imported for it. */
export function readCode(dataset: Dataset, module?: Module): string {
  module?.import(dataset);
  return dataset.isJob ? `${module?.use('fromJob') ?? 'fromJob'}(${dataset.name})` : dataset.name;
}

/** Those that etlc has a field for. One of nothing but nulls is read as text. */
export const readable = (columns: readonly ActualColumn[]): Column[] =>
  columns.flatMap(({ name, type, typeName }) => {
    if (!type) return [];
    const zone = /^timestamp.*(with time zone|tz)$/.test(typeName) ? { isZoned: true } : {};
    return { name, type: type.kind === 'null' ? withNullable(STRING, true) : { ...type, ...zone } };
  });

export class Datasets {
  readonly #byName = new Map<string, Dataset>();
  readonly #engine: EngineKind;

  /** `parser` is DuckDB in memory. `warehouse` has dbt's tables, if they can be reached. */
  constructor(
    private readonly adapter: Adapter,
    private readonly parser: Engine,
    private readonly warehouse: Engine | undefined,
  ) {
    this.#engine = ADAPTERS[adapter].engine;
  }

  add(relation: readonly string[], dataset: Dataset): void {
    this.#byName.set(relationKey(relation), dataset);
    if (relation.length === 3 && !this.find(relation.slice(1)))
      this.#byName.set(relationKey(relation.slice(1)), dataset);
  }

  find(relation: readonly string[]): Dataset | undefined {
    return this.#byName.get(relationKey(relation));
  }

  /** An ephemeral model that has no module stays written out. */
  queryOf({ sql, wholeSql }: { readonly sql: string; readonly wholeSql: string }): string {
    return tablesIn(sql, this.#engine).some((parts) => parts[0]?.startsWith(EPHEMERAL) && !this.find(parts))
      ? wholeSql
      : sql;
  }

  readBy(sql: string): Dataset[] {
    return tablesIn(sql, this.#engine).flatMap((parts) => this.find(parts) ?? []);
  }

  /** Or else the reason why there are none. `expected` are the columns that they must give. */
  async steps(
    sql: string,
    module: Module,
    taken: readonly string[],
    expected?: readonly { readonly name: string }[],
  ): Promise<Rows | string> {
    const read = new Set<Dataset>();
    const result = await translate(tidied(sql, this.#engine), {
      adapter: this.adapter,
      duckdb: this.parser,
      taken: [...taken, ...this.readBy(sql).map(({ name }) => name), 'model', 'stored'],
      resolve: (name) => {
        const dataset = this.find(name);
        if (dataset) read.add(dataset);
        return dataset && { code: readCode(dataset), columns: dataset.columns };
      },
    });
    if ('reason' in result) return result.reason;
    const names = (all: readonly { readonly name: string }[]): string =>
      relationKey(all.map(({ name }) => name).sort());
    if (expected && names(expected) !== names(result.columns))
      return 'as steps it would not have the columns of dbt’s table';
    for (const dataset of read) readCode(dataset, module);
    module.use(...result.imports);
    return result;
  }

  #forEngine(sql: string): string {
    const { division = '/' } = ADAPTERS[this.adapter];
    return sqlTokens(tidied(sql, this.#engine), this.#engine)
      .map(({ kind, text }) => (kind === 'symbol' && text === '/' ? division : text))
      .join('');
  }

  /** The columns of a query, which is not run. */
  describe(sql: string): Promise<ActualColumn[]> {
    const dialect = DIALECTS[this.warehouse ? this.#engine : 'duckdb'];
    const overNoRows = replaceTables(this.#forEngine(sql), this.#engine, (parts) => {
      const dataset = this.find(parts);
      return dataset && !dataset.isPartial ? `(${print(selectNoRows(dialect, dataset.columns), dialect)})` : undefined;
    });
    return (this.warehouse ?? this.parser).describe(`select * from (\n${overNoRows}\n) as described`);
  }

  /** Declares the query in the module, as it is. */
  asSql(
    given: string,
    module: Module,
    about: { name: string; constant: string; record: string; reason: string; columns: readonly ActualColumn[] },
  ): Rows {
    const { name, constant, record, reason } = about;
    const unknown = about.columns.find(({ type }) => !type);
    if (unknown)
      throw new Problem(
        'unsupported',
        `its column "${unknown.name}" is ${unknown.typeName}, which etlc has no field for`,
        '',
      );
    const [sql, columns] = [this.#forEngine(given), readable(about.columns)];
    const whole = (parts: readonly string[]): Dataset | undefined =>
      this.find(parts)?.isPartial ? undefined : this.find(parts);
    const template = replaceTables(
      sql,
      this.#engine,
      (parts) => whole(parts) && `\${${readCode(whole(parts) as Dataset, module)}}`,
      (text) => inTemplate(text, this.#engine),
    );
    const reads = [
      ...new Set(
        tablesIn(sql, this.#engine).flatMap((parts) => (whole(parts) || parts.length > 3 ? [] : writtenName(parts))),
      ),
    ];
    const options = valueCode({ name, ...(reads.length > 0 && { reads }) });
    module.use('fromSql', 'record', 'sql', 't');
    module.add(
      `const ${record} = ${recordCode(columns)};`,
      `${comment(`Kept as SQL: ${reason}`)}\nconst ${constant} = fromSql(\n  ${record},\n  sql\`\n${template}\n\`,\n  ${options},\n);`,
    );
    return { statements: [], code: constant, columns };
  }
}
