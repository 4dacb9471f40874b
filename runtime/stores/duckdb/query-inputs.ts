// All that the rows of a query depend on, from DuckDB's own parse of it.

import { hasScheme } from '../../../compiler/entry/plans.ts';
import { sql, text } from '../../../compiler/entry/statements.ts';
import type { VersionCache } from '../../engines/duckdb/version-cache.ts';
import type { NoVersion } from '../../ground/data-version.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { SqlSession } from '../sql-session.ts';

export interface QueryInputs {
  readonly tables: TableName[];
  /** The names that its `with` clauses give, in lower case. */
  readonly named: Set<string>;
  /** As DuckDB takes them, with globs. */
  readonly paths: string[];
  /** The bodies of the macros that it calls. */
  readonly macros: Set<string>;
}

interface Node {
  readonly class?: string;
  readonly type?: unknown;
  readonly function_name?: string;
  readonly function?: Node;
  readonly children?: readonly Node[];
  readonly column_names?: readonly string[];
  readonly value?: { readonly value?: unknown };
  readonly cte_map?: { readonly map: readonly { readonly key: string }[] };
  readonly catalog_name?: string;
  readonly schema_name?: string;
  readonly table_name?: string;
  readonly sample?: { readonly is_percentage: boolean; readonly sample_size: { readonly value: unknown } };
  readonly name?: string;
  readonly error?: boolean;
}

/** These read nothing but their arguments. */
const GENERATORS = /^(range|generate_series|unnest|unlist|json_each|json_tree)$/;
const READERS = /^(read_(parquet|csv|json|ndjson)(_auto)?|parquet_scan)$/;

/** DuckDB calls some of these consistent, though they read the clock or the session. */
const READS_SESSION = /^(current_\w+|get(env|variable)|age|stats|version)$/;
/** It parses these as columns. */
const KEYWORDS = /^(current_(date|time|timestamp|catalog|schema|role|user)|localtime(stamp)?|session_user|user)$/i;

/** It is volatile only so that it is not called early. A view that etlc makes fails with it at a bad row. */
const FAIL = 'error';

/** With the types that a user has made, whose definitions DuckDB does not show. */
const FUNCTIONS = sql`select lower(function_name), macro_definition, stability from duckdb_functions()
where function_type in ('scalar', 'aggregate', 'macro') and database_name <> 'temp'
union select 'the type ' || lower(type_name), null, null from duckdb_types() where not internal order by all`;

/** Gives a reason if the query is not known to give the same rows for the same inputs. */
export async function inputsOf(
  session: SqlSession,
  cache: Pick<VersionCache, 'functions'>,
  query: string,
): Promise<QueryInputs | NoVersion> {
  const inputs: QueryInputs = { tables: [], named: new Set(), paths: [], macros: new Set() };
  const [queries, calls, judged] = [[query], new Set<string>(), new Set<string>()];
  for (const each of queries) {
    const [[tree] = []] = await session.select(sql`select cast(json_serialize_sql(${text(each)}) as varchar)`);
    for (const node of nodesOf(JSON.parse(String(tree)))) {
      const doubt = note(node, inputs, calls);
      if (doubt) return { reason: `depends on ${doubt}` };
    }
    for (const name of [...calls].filter((call) => !judged.has(call))) {
      judged.add(name);
      cache.functions ??= session.ask(FUNCTIONS);
      const forms = (await cache.functions).filter(([other]) => other === name);
      if (name.startsWith('the type ')) {
        if (forms.length > 0) return { reason: `depends on ${name}` };
        continue;
      }
      const isSteady = ([, body, stability]: unknown[]): boolean =>
        body !== null || stability === 'CONSISTENT' || name === FAIL;
      if (forms.length === 0 || !forms.every(isSteady) || READS_SESSION.test(name))
        return { reason: `depends on ${name}()` };
      for (const [, body] of forms.filter(([, body]) => body !== null)) {
        inputs.macros.add(`${name} ${body}`);
        queries.push(`select ${body}`);
      }
    }
  }
  return inputs;
}

/** Gives what cannot be followed. */
function note(node: Node, inputs: QueryInputs, calls: Set<string>): string | undefined {
  if (node.error) return 'SQL that etlc cannot follow';
  // A view that etlc makes may take one of all rows, as a fence for the optimizer.
  if (node.sample && !(node.sample.is_percentage && node.sample.sample_size.value === 100)) return 'a sample';
  if (node.type === 'UNBOUND_TYPE_INFO') calls.add(`the type ${node.name?.toLowerCase()}`);
  if (node.type === 'SHOW_REF') return 'the catalog';
  for (const { key } of node.cte_map?.map ?? []) inputs.named.add(key.toLowerCase());
  if (node.type === 'BASE_TABLE')
    inputs.tables.push([node.catalog_name, node.schema_name, node.table_name].flatMap((part) => part || []));
  if (node.column_names?.length === 1 && KEYWORDS.test(String(node.column_names))) return String(node.column_names);

  const name = (node.function ?? node).function_name?.toLowerCase() ?? '';
  if (GENERATORS.test(name)) return undefined;
  if (node.type === 'TABLE_FUNCTION') {
    const [first] = node.function?.children ?? [];
    const paths = (first?.function_name === 'list_value' ? first.children : [first])?.map((each) => each?.value?.value);
    if (!READERS.test(name) || !paths?.every((path) => typeof path === 'string')) return `${name}()`;
    if (paths.some(hasScheme)) return 'files that are not on this machine';
    inputs.paths.push(...paths);
  } else if ((node.class === 'FUNCTION' || node.type === 'WINDOW_AGGREGATE') && !READERS.test(name)) calls.add(name);
  return undefined;
}

function* nodesOf(tree: unknown): Iterable<Node> {
  const waiting = [tree];
  for (const each of waiting) {
    if (typeof each !== 'object' || each === null) continue;
    yield each;
    for (const inner of Object.values(each)) waiting.push(inner);
  }
}
