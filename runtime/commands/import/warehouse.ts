// What an import asks of the engine that has dbt's tables.
import { existsSync } from 'node:fs';
import { EtlcError, failure } from '../../../compiler/entry/errors.ts';
import { tableName } from '../../../compiler/entry/plans.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { DIALECTS, identifier, list, print, qualified, sql } from '../../../compiler/entry/statements.ts';
import { withEngine } from '../../connect/connect.ts';
import { explaining } from '../../execute/explain-failure.ts';
import type { EngineOptions } from '../../execute/request.ts';
import { type Engine, orNothingIf, READS } from '../../ground/engine.ts';
import type { EngineAddress } from '../../ground/engine-address.ts';
import type { Project } from '../../project/config.ts';
import { run } from '../run.ts';
import type { RunOptions } from '../run-options.ts';
import { ADAPTERS } from './adapters.ts';
import { columnNamed } from './audits.ts';
import { addressOf, CONFIG } from './environments.ts';
import type { ModelNode, Origin } from './nodes.ts';
import { ADOPT_FILE, adoptionName } from './snapshots.ts';

export class Warehouse {
  private constructor(
    private readonly address: EngineAddress,
    private readonly signal: AbortSignal | undefined,
  ) {}

  /** Or else a note on why it cannot be reached. That is an error if the engine was asked for. */
  static async reach(
    { environments: [first], adapter }: Origin,
    project: Project,
    { signal, engine }: EngineOptions,
  ): Promise<Warehouse | string> {
    if (!first)
      return `No profile tells where dbt’s tables are, so no rows are compared. Name the engine in ${CONFIG}, or import with --engine.`;
    const address = addressOf(first, project);
    if (address.kind !== ADAPTERS[adapter].engine)
      throw failure(
        'usage',
        `The project is compiled for ${adapter}, which ${address.kind} cannot stand for.`,
        'Name dbt’s own engine, or none.',
      );
    const warehouse = new Warehouse(address, signal);
    try {
      if (address.file && !existsSync(address.file))
        throw failure('source', `There is no file ${address.file}.`, 'Check the path.');
      await explaining({ job: 'import', engine: address.kind, root: project.root }, 'connect', () =>
        warehouse.reading(async (connected) => {
          await connected.execute('select 1', READS);
          for (const { name } of address.catalogs ?? [])
            await connected.execute(`select 1 from ${name}.information_schema.tables limit 0`, READS);
        }),
      );
      return warehouse;
    } catch (error) {
      if (!(error instanceof EtlcError) || engine !== undefined || signal?.aborted) throw error;
      return `dbt’s tables cannot be reached, so no rows are compared. ${error.diagnostics[0]?.message}`;
    }
  }

  reading<T>(work: (engine: Engine) => Promise<T>): Promise<T> {
    return withEngine(this.address, { readOnly: true, signal: this.signal }, work);
  }

  /** A query of a table that is not there has none. */
  async #hasRows(query: Sql): Promise<boolean> {
    const text = print(query, DIALECTS[this.address.kind]);
    return (await this.reading((engine) => engine.execute(text, READS).catch(orNothingIf(/./)))).length > 0;
  }

  /** The ids of the models whose key repeats, which `delete+insert` allows and `merge` does not. */
  async repeatedKeys({ nodes }: Origin): Promise<Set<string>> {
    const found = new Set<string>();
    for (const node of nodes) {
      if (node.kind !== 'model' || !node.replacesGroups || node.storage.as !== 'table') continue;
      const key = (node.storage.options?.key ?? []).map((name) =>
        identifier(columnNamed(node.columns ?? [], name)?.name ?? name),
      );
      if (
        await this.#hasRows(
          sql`select 1 from ${qualified(tableName(node.table))} group by ${list(key)} having count(*) > 1 limit 1`,
        )
      )
        found.add(node.id);
    }
    return found;
  }

  /** Copies a snapshot's rows into its history, in the project that `options` name. Gives a note on how that went. */
  async adopt(node: ModelNode, options: RunOptions): Promise<string> {
    if (await this.#hasRows(sql`select count(*) from ${qualified(tableName(node.table))}`))
      return `${node.table} was there already, and is left as it is.`;
    try {
      const [summary] = await run(ADOPT_FILE, { ...options, job: adoptionName(node), signal: this.signal });
      return `The snapshot ${node.name} is copied into ${node.table}. Rows: ${summary?.loads[0]?.rows}.`;
    } catch (error) {
      if (!(error instanceof EtlcError) || this.signal?.aborted) throw error;
      return `The snapshot ${node.name} is not copied yet, so run: etlc run ${ADOPT_FILE}. ${error.diagnostics[0]?.message}`;
    }
  }
}
