// Iceberg notes in each snapshot the id of the query that made it.

import type { Sql } from '../../../compiler/entry/statements.ts';
import { keyword, list, qualified, sql, text } from '../../../compiler/entry/statements.ts';
import type { DataVersion } from '../../ground/data-version.ts';
import type { Outcome } from '../../ground/destination.ts';
import { orNothingIf } from '../../ground/engine.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { Capabilities } from '../capabilities.ts';
import { ALL_BUT_HISTORY, ALL_MODES } from '../capabilities.ts';
import type { Catalog } from '../catalog.ts';
import { type LandedLoad, rowsLeft, TableStore } from '../table-store.ts';
import { type LogEntry, lastWriteIn, versionOfCommit } from './metadata-log.ts';

export const ICEBERG_ON_TRINO: Capabilities = {
  modes: ALL_MODES,
  commits: 'statement',
  settlesOverlaps: ALL_BUT_HISTORY,
  partitions: 'transforms',
  replaces: 'rebuild',
  widens: true,
  hasViews: true,
  runsQueries: true,
};

export const QUERY_ID = /^(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)(\d\d)_\d+_\w+$/;

export const logIn = (rows: readonly unknown[][], label: string): LogEntry[] =>
  rows.flatMap(([own, file, time, snapshot]) => (own === label ? [[file, time, snapshot] as const] : []));

export class IcebergOnTrino extends TableStore {
  /** Asked along with the isolation level, to spare the statement that follows. */
  #firstVersion: string | undefined;

  constructor(catalog: Catalog, name: TableName) {
    super(catalog, name, ICEBERG_ON_TRINO);
  }

  override async snapshot(): Promise<string> {
    const version = this.#firstVersion ?? (await this.catalog.select(this.#version()))[0]?.[0];
    this.#firstVersion = undefined;
    return String(version ?? '');
  }

  override async lastWrite(): Promise<string | undefined> {
    const snapshots = sql`select cast(snapshot_id as varchar), cast(parent_id as varchar), operation from ${this.#metadata('snapshots')}`;
    return lastWriteIn(await this.catalog.select(snapshots), await this.snapshot());
  }

  /** After an insert, Trino writes its statistics by a commit of their own. */
  override async versionMade(landed: LandedLoad): Promise<DataVersion> {
    const main = sql`select 'main', cast(snapshot_id as varchar), element_at(summary, 'trino_query_id'), ''
from ${this.#metadata('snapshots')} where snapshot_id in (select snapshot_id from ${this.#metadata('refs')} where name = 'main')`;
    const left = sql`select 'left', '', '', '' from ${rowsLeft(this.name, landed)}`;
    const rows = await this.catalog.select(list([this.selectLog('log'), main, left], '\nunion all\n'));
    const rowOf = (label: string): unknown[] | undefined => rows.find(([own]) => own === label)?.slice(1);
    return versionOfCommit(logIn(rows, 'log'), { main: rowOf('main'), hasRowsLeft: !!rowOf('left') }, landed, 2);
  }

  /** Several of these can be asked in one statement, and told apart by `logIn`. */
  selectLog(label: string): Sql {
    return sql`select ${text(label)}, file, cast(to_unixtime("timestamp") as varchar), cast(latest_snapshot_id as varchar) from ${this.#metadata('metadata_log_entries')}`;
  }

  /** Trino goes by the level for deletes, in a merge too. */
  override async isSerializable(): Promise<boolean> {
    const weaker = sql`select 1 from ${this.#metadata('properties')} where key = 'write.delete.isolation-level' and lower(value) = 'snapshot'`;
    const [[isWeaker, version] = []] = await this.catalog.select(sql`select exists (${weaker}), (${this.#version()})`);
    this.#firstVersion = String(version ?? '');
    return !isWeaker;
  }

  override changesSince(version: string): Sql {
    return sql`${this.#metadata('refs')} where name = 'main' and cast(snapshot_id as varchar) <> ${text(version)}`;
  }

  override asOf(version: string): Sql {
    return sql`${qualified(this.name)} for version as of ${keyword(version)}`;
  }

  override async findCommit(id: string): Promise<Outcome> {
    const isIt = sql`element_at(summary, 'trino_query_id') = ${text(id)}`;
    const began = sql`timestamp ${text(id.replace(QUERY_ID, '$1-$2-$3 $4:$5:$6 UTC'))}`;
    // Its snapshot can have expired only if a later one has lost its parent.
    const [[rows, hasGap] = []] = await this.catalog.ask(
      sql`select max(coalesce(element_at(summary, 'added-records'), '0')) filter (where ${isIt}),
cardinality(array_except(array_agg(parent_id) filter (where parent_id is not null and committed_at >= ${began}), array_agg(snapshot_id))) > 0
from ${this.#metadata('snapshots')}`,
    );
    return rows === null ? { is: hasGap ? 'unknown' : 'absent' } : { is: 'landed', rows: Number(rows) };
  }

  override async rowsAdded(receipt: string): Promise<number> {
    const outcome = await this.findCommit(receipt).catch(orNothingIf(/./));
    return ('rows' in outcome ? outcome.rows : undefined) ?? super.rowsAdded(receipt);
  }

  #version(): Sql {
    return sql`select cast(snapshot_id as varchar) from ${this.#metadata('refs')} where name = 'main'`;
  }

  #metadata(what: 'snapshots' | 'refs' | 'properties' | 'metadata_log_entries'): Sql {
    return qualified(this.name.with(-1, `${this.name.at(-1)}$${what}`));
  }
}
