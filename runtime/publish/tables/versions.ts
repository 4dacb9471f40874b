// A versioned table is a view. It picks slices from a table of rows, and names the table that holds the history,
// so replacing the view moves both at once.

import { brotliCompressSync, brotliDecompressSync, constants } from 'node:zlib';
import type { LoadStep } from '../../../compiler/entry/plans.ts';
import { STRING, storedSchema } from '../../../compiler/entry/plans.ts';
import {
  columnsOf,
  identifier,
  list,
  partitionsLast,
  print,
  qualified,
  rowsAfter,
  type Sql,
  sql,
  text,
  verbatim,
  withAdded,
} from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { Announce, Lease, Outcome, VersionStore } from '../../ground/destination.ts';
import { EngineError } from '../../ground/engine.ts';
import { RUN_ID, startOfRun } from '../../ground/run-id.ts';
import { sameName } from '../../ground/same-name.ts';
import type { TableName } from '../../ground/table-name.ts';
import { helperName, lastPart } from '../../ground/table-name.ts';
import type { History, Partition, Version } from '../../ground/version-history.ts';
import { parseHistory } from '../../ground/version-history.ts';
import type { Catalog, PartitionValue } from '../../stores/catalog.ts';
import type { Commit } from '../commit.ts';
import { commit } from '../commit.ts';
import {
  clearsPartitions,
  countBy,
  currentOf,
  outcomeIn,
  partitionKey,
  rowsIn,
  slicesOf,
  withVersion,
} from '../history.ts';
import { addedColumns, asStoredColumns, inStoredOrder } from '../schema-change.ts';
import { otherColumns, requireStoredKeys, requireUpdatable, withPartitions } from '../update.ts';
import { validFrom } from '../validity.ts';
import type { StagedTable } from './load.ts';

const SLICE: NamedField = { name: 'etlc_version', type: STRING };
const SLICE_COLUMN = identifier(SLICE.name);
const VERSION_RECEIPT = 'version ';
const POINTER = new RegExp(`(${RUN_ID.source})_history`);
const ROWS = new RegExp(`(${RUN_ID.source})_rows`);
const OWN_HELPER = new RegExp(`^${RUN_ID.source}_(history|rows)$`);

/** That of the table of a history. */
const LONGEST_SUFFIX = 28;

export class TableVersions implements VersionStore {
  readonly #stem: TableName;

  constructor(
    private readonly catalog: Catalog,
    private readonly name: TableName,
    /** Whoever changes anything has one. */
    private readonly lease?: Lease,
  ) {
    this.#stem = catalog.stemOf(name, LONGEST_SUFFIX);
  }

  /** Gives nothing if the table has no versions. */
  async outcomeOf(receipt: string): Promise<Outcome | undefined> {
    if (!receipt.startsWith(VERSION_RECEIPT)) return undefined;
    return outcomeIn(await this.read(), receipt.slice(VERSION_RECEIPT.length));
  }

  /** The table from which this one's view picks its rows. Gives nothing for a view that etlc has not made so. */
  rowsBehind(view: string): TableName | undefined {
    const base = POINTER.test(view) ? ROWS.exec(view)?.[1] : undefined;
    return base !== undefined && view.toLowerCase().includes(lastPart(this.rowsOf(base)))
      ? this.rowsOf(base)
      : undefined;
  }

  async read(): Promise<History | undefined> {
    const writer = await this.writer();
    return writer === undefined ? undefined : this.#historyBy(writer);
  }

  async commit(history: History, announce?: Announce): Promise<void> {
    const { catalog, name } = this;
    // Compressed, since a statement has a limit and each version repeats its columns.
    const packed = brotliCompressSync(JSON.stringify(history), {
      params: { [constants.BROTLI_PARAM_QUALITY]: 5 },
    }).toString('base64');
    const row = sql`select cast(${text(packed)} as ${catalog.dialect.type(STRING)}) as history`;
    const own = this.#historyTable(catalog.runId);
    const before = catalog.isShared ? undefined : await this.writer();
    await catalog.create(print(row, catalog.dialect), own);
    await (announce ? announce(VERSION_RECEIPT + history.current) : this.lease?.verify());
    // Whoever breaks this run's lock drops that table, and then the view cannot be made.
    const fence = sql`with etlc_listed as (select history from ${qualified(own)})\n`;
    await catalog.setView(
      name,
      (catalog.isShared ? print(fence, catalog.dialect) : '') + this.#query(history, currentOf(history)),
    );
    // The commit stands. A server's last history stays until the next run, for a reader that has just looked up the view.
    if (before !== undefined) await catalog.drop(this.#historyTable(before)).catch(() => undefined);
  }

  find(history: History, version: Version): { query: string } {
    return { query: this.#query(history, version) };
  }

  async collect(history: History): Promise<void> {
    await this.recover([]);
    for (const [base, versions] of groupByBase(history)) {
      const [first] = versions as [Version];
      const used = new Map<string, Set<string>>();
      for (const { id, partitions } of versions.flatMap((version) => slicesOf(history, version)))
        for (const partition of partitions)
          used.set(id, (used.get(id) ?? new Set<string>()).add(partitionKey(partition)));
      const stored = await countBy(this.catalog, [SLICE.name, ...first.partitionBy], qualified(this.rowsOf(base)));
      const unused = stored.flatMap(({ values: [id, ...values] }) => {
        const kept = used.get(id as string);
        return kept?.has(partitionKey({ values }))
          ? []
          : [[{ ...SLICE, value: id as string }, ...(kept ? valuesOf(first, values) : [])]];
      });
      await this.lease?.verify();
      for (const values of new Map(unused.map((each) => [JSON.stringify(each), each])).values())
        await this.catalog.deletePartition(this.rowsOf(base), values);
    }
  }

  /** Drops the tables that the view does not lead to. Those older than its history may serve a view that was renamed. */
  async recover(dead: readonly string[]): Promise<void> {
    const found = (await this.catalog.helpersOf(this.#stem)).filter((suffix) => OWN_HELPER.test(suffix));
    if (found.length === 0) return;
    await this.lease?.verify();
    const writer = await this.#writerAfterFencing(found, dead);
    const history = writer === undefined ? undefined : await this.#historyBy(writer);
    const used = new Set([`${writer}_history`, ...(history?.versions.map(({ base }) => `${base}_rows`) ?? [])]);
    for (const suffix of found.filter((each) => !used.has(each))) {
      const runId = RUN_ID.exec(suffix)?.[0] as string;
      if (dead.includes(runId) || (history && startOfRun(runId) >= startOfRun(history.began)))
        await this.catalog.dropRows(helperName(this.#stem, suffix));
    }
  }

  /** A run that only seemed dead may commit at any moment. Once its history is out of reach, it has or it cannot. */
  async #writerAfterFencing(found: readonly string[], dead: readonly string[]): Promise<string | undefined> {
    const { catalog } = this;
    const first = await this.writer();
    const rivals = dead.filter((runId) => runId !== first && found.includes(`${runId}_history`));
    if (rivals.length === 0) return first;
    const aside = (runId: string): TableName => helperName(this.#stem, `${runId}_new`);
    for (const runId of rivals) await catalog.rename(this.#historyTable(runId), aside(runId));
    const writer = await this.writer();
    for (const runId of rivals)
      await (runId === writer ? catalog.rename(aside(runId), this.#historyTable(runId)) : catalog.drop(aside(runId)));
    return writer;
  }

  /** A load that appends, or replaces whole partitions, adds a slice to the current table. Any other makes a new table. */
  async stage(stated: LoadStep, time: string): Promise<StagedTable> {
    const { catalog } = this;
    const { dialect, runId: id } = catalog;
    const history = await this.read();
    requireUpdatable(stated.target, history !== undefined);
    const current = history && stated.target.mode ? currentOf(history) : undefined;
    const load = withPartitions(stated, current?.partitionBy);
    const { target, schema } = load;
    const { partitionBy } = target;
    const others = otherColumns(load, asStoredColumns(current?.columns ?? []));
    const whole = inStoredOrder(
      [...schema, ...others],
      others.length > 0 ? current?.columns.map(({ name }) => name) : [],
    );
    const fields = storedSchema(whole, target.mode);
    const isRewritten = target.key !== undefined || (target.interval !== undefined && !clearsPartitions(target));
    const isPartial = current !== undefined && !isRewritten;
    const table = this.rowsOf(isPartial ? current.base : id);
    const incoming = sql`(\v${verbatim(load.sql)}\f)`;
    const sliced = partitionsLast([...fields, SLICE], [SLICE.name, ...partitionBy]);
    const select = (from: Sql): Sql =>
      sql`select ${list(sliced.map((field) => (field === SLICE ? sql`cast(${text(id)} as ${dialect.type(STRING)}) as ${SLICE_COLUMN}` : identifier(field.name))))}\nfrom ${from} as sliced`;
    let state: 'staged' | 'sent' = 'staged';
    const cleanUp = async (): Promise<void> => {
      if (state !== 'staged') return;
      await (isPartial ? catalog.deletePartition(table, [{ ...SLICE, value: id }]) : catalog.dropRows(table));
      await catalog.drop(this.#historyTable(id));
    };

    try {
      if (isPartial) {
        await this.#dropStraySlices(history as History, table);
        await this.#widen(load, table, current);
        await catalog.addRows(table, sliced, select(incoming));
      } else {
        const stored =
          current &&
          withAdded(
            dialect,
            fields,
            addedColumns(load, asStoredColumns(current.columns)),
            sql`(${verbatim(this.#query(history as History, current))}) as current_rows`,
          );
        const since = await validFrom(catalog, target, stored, time);
        const change = { dialect, target, schema, others, incoming, time: since };
        if (stored) await requireStoredKeys(catalog, target.name, change, stored);
        const rows = isRewritten ? sql`(\v${rowsAfter(change, stored)}\f)` : incoming;
        const location = target.table?.location && `${target.table.location}/${id}`;
        await catalog.createRows(print(select(rows), dialect), table, {
          partitionBy: [SLICE.name, ...partitionBy],
          stated: { table: { ...target.table, ...(location ? { location } : {}) } },
        });
      }
      const written = sql`${qualified(table)} where ${SLICE_COLUMN} = ${text(id)}`;
      const partitions = await countBy(catalog, partitionBy, written);
      const given = isRewritten ? await countBy(catalog, [], sql`${incoming} as given`) : partitions;
      const next = withVersion(
        history,
        { ...load, schema: whole },
        { id, time, partitions, isPartial, rows: rowsIn(given) },
      );
      const publish: StagedTable['publish'] = async (announce) => {
        const landing: Commit = {
          target: target.name,
          send: async (noting) => void (await this.commit(next.history, noting)),
          judge: (error) => (error instanceof EngineError ? 'refused' : 'unanswered'),
          doubtsRefusals: true,
          outcomeOf: async () => ({ is: (await this.writer()) === id ? 'landed' : 'absent' }),
        };
        await commit(landing, async (receipt) => {
          await announce(receipt);
          state = 'sent';
        }).catch((error: unknown) => {
          // Unless the engine itself said no, the view may yet come to show these rows.
          if (error instanceof EngineError) state = 'staged';
          throw error;
        });
        return next.published;
      };
      return { publish, cleanUp };
    } catch (error) {
      await cleanUp().catch(() => undefined);
      throw error;
    }
  }

  /** A version that was rolled back may have added columns already. */
  async #widen(load: LoadStep, table: TableName, current: Version): Promise<void> {
    const added = addedColumns(load, asStoredColumns(current.columns));
    if (added.length === 0) return;
    const there = (await this.catalog.columns(table)).filter(({ name }) =>
      added.some((field) => sameName(field.name, name)),
    );
    await this.catalog.addColumns(table, addedColumns(load, [...asStoredColumns(current.columns), ...there]));
  }

  /** Those of runs that died before they moved the view. */
  async #dropStraySlices({ versions }: History, table: TableName): Promise<void> {
    const known = new Set(versions.flatMap(({ id, inherited = [] }) => [id, ...inherited.map((slice) => slice.id)]));
    const stray = await this.catalog.select(
      sql`select distinct ${SLICE_COLUMN} from ${qualified(table)} where ${SLICE_COLUMN} not in (${list([...known].map(text))})`,
    );
    await this.lease?.verify();
    for (const [id] of stray) await this.catalog.deletePartition(table, [{ ...SLICE, value: String(id) }]);
  }

  /** The table that holds the rows of the versions with this base. */
  rowsOf(base: string): TableName {
    return helperName(this.#stem, `${base}_rows`);
  }

  #historyTable(writer: string): TableName {
    return helperName(this.#stem, `${writer}_history`);
  }

  /** The run that made its view. */
  async writer(): Promise<string | undefined> {
    return POINTER.exec((await this.catalog.viewText(this.name)) ?? '')?.[1];
  }

  async #historyBy(writer: string): Promise<History> {
    const [[packed] = []] = await this.catalog.ask(sql`select history from ${qualified(this.#historyTable(writer))}`);
    return parseHistory(this.name.join('.'), () =>
      brotliDecompressSync(Buffer.from(String(packed), 'base64')).toString(),
    );
  }

  #query(history: History, version: Version): string {
    const { catalog } = this;
    const written = new Map(history.versions.map(({ id, partitions }) => [id, partitions.length]));
    const slices = slicesOf(history, version);
    const whole = slices.filter(
      ({ id, partitions }) => version.partitionBy.length === 0 || written.get(id) === partitions.length,
    );
    const among = (partitions: readonly Partition[]): Sql =>
      anyOf(partitions.map(({ values }) => catalog.inPartition(valuesOf(version, values))));
    const terms = [
      ...(whole.length > 0 ? [sql`${SLICE_COLUMN} in (${list(whole.map(({ id }) => text(id)))})`] : []),
      ...slices
        .filter((slice) => !whole.includes(slice))
        .map(({ id, partitions }) => sql`${SLICE_COLUMN} = ${text(id)} and ${among(partitions)}`),
    ];
    const from = sql`${qualified(this.rowsOf(version.base))} as ${identifier(`${catalog.runId}_history`)}`;
    return print(
      sql`select ${columnsOf(version.columns)}\nfrom ${from}\nwhere ${terms.length > 0 ? anyOf(terms) : sql`false`}`,
      catalog.dialect,
    );
  }
}

function valuesOf({ columns, partitionBy }: Version, values: Partition['values']): PartitionValue[] {
  return partitionBy.map((name, at) => ({
    ...(columns.find((column) => column.name === name) as NamedField),
    value: values[at] ?? null,
  }));
}

function groupByBase({ versions }: History): Map<string, Version[]> {
  return new Map(versions.map(({ base }) => [base, versions.filter((version) => version.base === base)]));
}

/** Halved, since a parser goes one level deeper for each term of a flat list. */
function anyOf(terms: readonly Sql[]): Sql {
  const half = Math.ceil(terms.length / 2);
  return sql`(${list(terms.length <= 16 ? terms : [anyOf(terms.slice(0, half)), anyOf(terms.slice(half))], ' or ')})`;
}
