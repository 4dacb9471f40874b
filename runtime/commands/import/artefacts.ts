// The files that dbt leaves in its target folder, as far as they are read.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { failure } from '../../../compiler/entry/errors.ts';
import { readManifest, readText } from '../../../compiler/entry/loading.ts';

export interface DbtConfig {
  readonly enabled?: boolean;
  readonly materialized?: string;
  readonly unique_key?: string | readonly string[] | null;
  readonly incremental_strategy?: string | null;
  readonly partition_by?: unknown;
  readonly delimiter?: string;
  readonly strategy?: string;
  readonly updated_at?: string | null;
  readonly check_cols?: 'all' | readonly string[] | null;
  readonly hard_deletes?: string | null;
  readonly invalidate_hard_deletes?: boolean | null;
  readonly dbt_valid_to_current?: string | null;
  readonly snapshot_meta_column_names?: Readonly<Record<string, string | null>> | null;
  readonly severity?: string;
  readonly where?: string | null;
  readonly limit?: number | null;
  readonly fail_calc?: string;
  readonly warn_if?: string;
  readonly error_if?: string;
  readonly [other: string]: unknown;
}

export interface DbtNode {
  readonly unique_id: string;
  readonly resource_type: string;
  readonly package_name: string;
  readonly name: string;
  readonly version?: string | number | null;
  readonly source_name?: string;
  readonly original_file_path: string;
  readonly path: string;
  readonly root_path?: string;
  readonly database: string | null;
  readonly schema: string;
  readonly alias?: string;
  readonly identifier?: string;
  readonly language?: string;
  readonly description?: string;
  readonly tags?: readonly string[];
  readonly columns?: Readonly<Record<string, { readonly description?: string }>>;
  readonly config: DbtConfig;
  readonly raw_code?: string;
  readonly compiled_code?: string;
  readonly loaded_at_field?: string | null;
  readonly depends_on?: { readonly nodes?: readonly string[]; readonly macros?: readonly string[] };
  readonly attached_node?: string | null;
  readonly test_metadata?: {
    readonly name: string;
    readonly namespace?: string | null;
    readonly kwargs: Readonly<Record<string, unknown>>;
  };
}

export interface Manifest {
  readonly metadata: {
    readonly adapter_type?: string;
    readonly project_name?: string;
  };
  readonly nodes: Readonly<Record<string, DbtNode>>;
  readonly sources: Readonly<Record<string, DbtNode>>;
  readonly macros: Readonly<
    Record<string, Pick<DbtNode, 'name' | 'package_name' | 'depends_on'> & { macro_sql: string }>
  >;
  readonly unit_tests?: object;
}

type Tables = Readonly<Record<string, { columns: Record<string, { name: string; type: string; index: number }> }>>;

export interface Artefacts {
  /** The dbt project's. */
  readonly folder: string;
  readonly manifest: Manifest;
  /** By the node's id. */
  readonly tables: Tables;
  /** The flags of the command that compiled last, if they are known. */
  readonly flags: { readonly full_refresh?: boolean; readonly target?: string } | undefined;
  compiledSql(node: DbtNode): string | undefined;
}

export const HOW_TO_COMPILE = 'In the dbt project, run: dbt compile --full-refresh && dbt docs generate --no-compile';

/** `given` is a dbt project, or its target folder. */
export function readArtefacts(given: string, shown: string): Artefacts {
  const target = existsSync(join(given, 'manifest.json')) ? given : join(given, 'target');
  const read = <T>(name: string): T | undefined => {
    try {
      return readManifest<T>(join(target, name)) ?? undefined;
    } catch (error) {
      throw failure('document', `The ${name} of ${shown} cannot be read: ${(error as Error).message}`, HOW_TO_COMPILE);
    }
  };
  const required = <T extends { readonly nodes: object }>(name: string): T => {
    const found = read<T>(name);
    if (found?.nodes && 'metadata' in found && 'sources' in found) return found;
    throw failure('usage', `${shown} has no ${name} of dbt’s, in itself or in its folder target.`, HOW_TO_COMPILE);
  };
  const manifest = required<Manifest>('manifest.json');
  const catalog = required<{ nodes: Tables; sources: Tables }>('catalog.json');

  return {
    folder: target === given ? dirname(given) : given,
    manifest,
    tables: { ...catalog.nodes, ...catalog.sources },
    flags: read<{ args: Artefacts['flags'] }>('run_results.json')?.args,
    compiledSql({ compiled_code, package_name, original_file_path: original, path }) {
      const file = join(target, 'compiled', package_name, original, original.endsWith(path) ? '' : path);
      return compiled_code ?? (existsSync(file) ? readText(file).text : undefined);
    },
  };
}
