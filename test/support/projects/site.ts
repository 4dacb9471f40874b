// The folder, schemas and bucket of one history, and all that others than etlc do there.
import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { fromCsv, fromParquet, record, t } from 'etlc';
import { dryRun } from 'etlc/testing';
import { BUCKET } from '../../../scripts/engines/settings.mjs';
import { configFor, urlOf } from '../address.mjs';
import { ENCODERS, localFiles, s3Files } from './files.ts';
import { STORES } from './stores.ts';
import { ask, disconnect, tablesOf, unlessMissing } from './tables.ts';

const Row = record({ id: t.long(), day: t.date(), due: t.date(), region: t.string(), amount: t.long() });
const ROOT = join(import.meta.dirname, '../../..');
const STATE = {
  manifest: /etlc[-_]manifest/,
  intervals: /etlc[-_]intervals/,
  all: /etlc[-_](manifest|intervals|loads|pieces|links)/,
};

const rowOf = ([id, day, due, region, amount, isClosed]) => ({
  id: Number(id),
  day,
  due,
  region,
  amount: Number(amount),
  ...(Number(isClosed) ? { isClosed: true } : {}),
});

/** `at` is a source or a load: `{ name, store }`. `box` says whether the sandbox's copy of it is meant. */
export class Site {
  id = `m${randomBytes(5).toString('hex')}`;
  sandbox = `${this.id}_box`;
  #schemas = new Map();

  constructor(place, scratch) {
    this.place = place;
    this.folder = join(scratch, this.id);
    // With targets in other stores the database stays empty, so one serves all histories and loads its extensions once.
    const database = join(place.isLocal ? this.folder : scratch, 'etl.db');
    this.url = place.isServer ? urlOf(place.engine.replace('3', '')) : `duckdb:${database}?threads=1`;
    mkdirSync(join(this.folder, 'node_modules'), { recursive: true });
    symlinkSync(ROOT, join(this.folder, 'node_modules/etlc'));
    const config = configFor(this.url);
    if (config.engines) this.writeCode('etlc.config.ts', `export default ${JSON.stringify(config)};`);
  }

  writeCode(name, code) {
    writeFileSync(join(this.folder, name), code);
  }

  /** As a job names it. */
  locate = (at, box) => {
    const { format, catalog, isOnS3 } = STORES[at.store];
    if (format === 'Table') return [catalog, box ? this.sandbox : this.id, at.name].filter(Boolean).join('.');
    return (isOnS3 ? `s3://${BUCKET}/${this.id}/` : '') + this.#pathOf(at, box);
  };

  #pathOf({ name, store, pieces }, box) {
    const { isOneFile, isOnS3 } = STORES[store];
    const last = isOneFile ? `${name}.parquet` : name;
    if (!box) return `${pieces ? 'data' : 'out'}/${last}`;
    return isOnS3 ? `out/.sandbox-${this.sandbox}/${last}` : `${this.sandbox}/out/${last}`;
  }

  #filesOf = (store) => (STORES[store].isOnS3 ? s3Files(this.id) : localFiles(this.folder));

  #tablesOf(store, box) {
    const tables = tablesOf(STORES[store], box ? this.sandbox : this.id, this.place, this.url);
    if (!this.#schemas.has(tables.prefix)) this.#schemas.set(tables.prefix, tables);
    return this.#schemas.get(tables.prefix);
  }

  /** Opens DuckDB's database, or lets another process have it. */
  async hold(isHeld) {
    // A connection to an Iceberg catalog does not see a namespace that a later run makes.
    await disconnect('duckdb');
    if (!this.place.isServer) await (isHeld ? ask(this.url, 'select 1') : disconnect(this.url));
  }

  /** Its rows, or nothing if it is not there. */
  async read(load, box) {
    const { format, isOnS3 } = STORES[load.store];
    if (isOnS3) return this.#readOnS3(load, box);
    const text = this.place.engine.startsWith('spark') ? 'string' : 'varchar';
    const validTo = load.store === 'postgres' ? '"validTo"' : 'validTo';
    const closed = load.mode === 'history' ? `, case when ${validTo} is null then 0 else 1 end` : '';
    const select = `select id, cast(day as ${text}), cast(due as ${text}), region, amount${closed} from`;
    if (format === 'Table') {
      const { sql, prefix, refresh } = this.#tablesOf(load.store, box);
      const rows = await unlessMissing(refresh(load.name).then(() => sql(`${select} ${prefix}.${load.name}`)));
      return rows?.map(rowOf);
    }
    const path = this.#pathOf(load, box);
    if (!existsSync(join(this.folder, path))) return undefined;
    // With no rows, a folder of partitions has one empty file.
    const files = (await this.#dataFiles(load, box))
      .filter((file) => !load.partitionBy || file.includes('='))
      .map((file) => `'${join(this.folder, file)}'`);
    if (files.length === 0) return [];
    // Naming the columns spares the reader its guesswork, which takes longer than all the rest.
    const columns = ['id', 'day', 'due', 'region', 'amount', 'validTo'].filter((name) => name !== load.partitionBy);
    const options = {
      Parquet: '',
      Csv: ", all_varchar = true, header = true, delim = ',', quote = '\"', escape = '\"'",
      Json: `, format = 'newline_delimited', columns = {${columns.map((name) => `${name}: 'varchar'`)}}`,
    }[format];
    return (await ask(this.url, `${select} read_${format}([${files}]${options})`)).map(rowOf);
  }

  /** Only etlc knows which objects count, and where a versioned target has them. */
  async #readOnS3(load, box) {
    const Record = load.mode === 'history' ? Row.extend({ validTo: t.timestamp().nullable() }) : Row;
    const source = (STORES[load.store].format === 'Csv' ? fromCsv : fromParquet)(this.locate(load, box), Record);
    return dryRun(source, { engine: this.url, cwd: this.folder, readSources: true }).then(
      ({ rows }) => rows.map(({ validTo, ...row }) => (validTo ? { ...row, isClosed: true } : row)),
      (error) => (error.code === 'ETL401' ? undefined : Promise.reject(error)),
    );
  }

  async #dataFiles(load, box) {
    const files = await this.#filesOf(load.store).list(this.#pathOf(load, box));
    return files.filter((file) => !/^[._]/.test(posix.basename(file))).sort();
  }

  /** Makes a table of `pieces`, each a list of rows. A source's table has a column that says which. */
  async #create(at, pieces) {
    const { sql, prefix } = this.#tablesOf(at.store);
    const { create = '' } = STORES[at.store];
    const options = at.pieces ? create : create.replace(/(with|partitioned).*/, '');
    await sql(`create table ${prefix}.${at.name} ${options} as ${this.#select(pieces, Boolean(at.pieces))}`);
  }

  #select(pieces, hasPiece = true) {
    const text = (value) => `cast('${value}' as ${this.place.engine.startsWith('spark') ? 'string' : 'varchar'})`;
    return Object.entries(pieces)
      .flatMap(([piece, rows]) =>
        rows.map(
          ({ id, day, due, region, amount }) =>
            `select cast(${id} as bigint) as id, date '${day}' as day, date '${due}' as due, ${text(region)} as region, cast(${amount} as bigint) as amount${hasPiece ? `, ${text(piece)} as piece` : ''}`,
        ),
      )
      .join(' union all ');
  }

  /** Makes a source, or the table that an `update` needs. */
  async add(at, pieces) {
    if (STORES[at.store].format !== 'Table') {
      for (const piece of Object.keys(pieces)) await this.change(at, piece, {});
      return;
    }
    const tables = this.#tablesOf(at.store);
    tables.isMade ||= await tables.sql(`create schema if not exists ${tables.prefix}`);
    await this.#create(at, pieces);
  }

  /** Stores what `source.pieces` now has under the name `piece`, in place of what the pieces `before` had. */
  async change(source, piece, before) {
    const { format, isOneFile, onlyReplaces } = STORES[source.store];
    const rows = source.pieces[piece];
    if (format !== 'Table') {
      const files = this.#filesOf(source.store);
      const path = this.#pathOf(source) + (isOneFile ? '' : `/${piece}.${format.toLowerCase()}`);
      return rows ? files.write(path, ENCODERS[format](rows)) : files.remove(path);
    }
    const { sql, prefix, drop } = this.#tablesOf(source.store);
    if (before[piece] && onlyReplaces) return drop(source.name).then(() => this.#create(source, source.pieces));
    if (before[piece]) await sql(`delete from ${prefix}.${source.name} where piece = '${piece}'`);
    if (rows) await sql(`insert into ${prefix}.${source.name} ${this.#select({ [piece]: rows })}`);
  }

  /** Deletes a target. The state that etlc keeps beside it stays. */
  async delete(load) {
    if (STORES[load.store].format === 'Table')
      return this.#tablesOf(load.store).drop(load.name, load.versioned || load.mode === 'view');
    const { remove } = this.#filesOf(load.store);
    // With only its link gone, a versioned path is refused.
    if (load.versioned) await remove(this.#pathOf(load).replace(/[^/]+$/, '.$&.etlc-versions'));
    return remove(this.#pathOf(load));
  }

  /** Changes some of the `rows` that a target holds, and if it can, keeps their number. */
  async tamper(load, rows) {
    const { format, onlyReplaces, isOnS3 } = STORES[load.store];
    if (format === 'Table') {
      const { sql, prefix } = this.#tablesOf(load.store);
      const table = `${prefix}.${load.name}`;
      if (onlyReplaces) return sql(`insert into ${table} select * from ${table}`);
      const ofOneId = `where id = ${Math.min(...rows.map(({ id }) => id))}`;
      return sql(
        load.store === 'rest'
          ? `delete from ${table} ${ofOneId}`
          : `update ${table} set amount = amount + 50 ${ofOneId}`,
      );
    }
    const [first, ...others] = await this.#dataFiles(load);
    const files = this.#filesOf(load.store);
    if (load.partitionBy || others.length > 0) return isOnS3 || files.remove(first);
    return files.write(first, ENCODERS[format](rows.map((row) => ({ ...row, amount: row.amount + 50 }))));
  }

  /** Deletes the project's `.etlc` folder, one kind of the state that lies beside the targets, or all of both. */
  async forget(what, loads) {
    if (what === 'local' || what === 'all') await localFiles(this.folder).remove('.etlc');
    for (const store of what === 'local' ? [] : new Set(loads.map((load) => load.store))) {
      const isState = (name) => STATE[what].test(name);
      if (STORES[store].format === 'Table') {
        const { list, drop } = this.#tablesOf(store);
        for (const name of (await list()).filter(isState)) await drop(name);
      } else {
        const { namesIn, remove } = this.#filesOf(store);
        for (const name of (await namesIn('out')).filter(isState)) await remove(`out/${name}`);
      }
    }
  }

  async remove() {
    if (this.place.isLocal) await this.hold(false);
    else for (const tables of this.#schemas.values()) await tables.remove();
    if (this.place.stores.some((store) => STORES[store].isOnS3)) await s3Files(this.id).remove('');
    rmSync(this.folder, { recursive: true, force: true });
  }
}
