// What dbt would leave of a small project on DuckDB: its tables, and its artefacts as far as etlc reads them.
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';

/** Runs statements in a database file, and gives the rows of the last. */
export async function query(file, ...statements) {
  const instance = await DuckDBInstance.create(file);
  const connection = await instance.connect();
  try {
    let rows = [];
    for (const statement of statements) rows = (await connection.runAndReadAll(statement)).getRowsJson();
    return rows;
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

/**
 * Writes the project into `shop/`. `nodes` has each node under its kind and name, as in `model.orders`, after those that
 * it reads. In its `sql`, `@orders` is a reference. `built` is the query of its table, where that is not its own.
 * `warehouse` runs the statements in place of DuckDB, and gives each column's table, name, type and position.
 */
export async function buildDbt(
  { folder, write },
  nodes,
  { adapter = 'duckdb', args = { full_refresh: true }, warehouse } = {},
) {
  const all = new Map();
  const statements = [];
  for (const [key, { sql = '', built, csv, schema = 'marts', config = {}, ...rest }] of Object.entries(nodes)) {
    const [kind, name] = key.split('.');
    const parents = [...sql.matchAll(/@(\w+)/g)].map(([, parent]) => all.get(parent));
    const own = sql.replace(/@(\w+)/g, (_, parent) => all.get(parent).relation);
    const ctes = [...new Set(parents.flatMap((parent) => parent.ctes))];
    const compiled =
      ctes.length === 0 ? own : own.replace(/^(with )?/, (has) => `with ${ctes.join(', ')}${has ? ', ' : ' '}`);
    const isEphemeral = config.materialized === 'ephemeral';
    const relation = isEphemeral ? `__dbt__cte__${name}` : `"shop"."${schema}"."${name}"`;
    const path = csv ? `seeds/${name}.csv` : `${kind}s/${name}.sql`;
    if (csv) write(`shop/${path}`, csv);
    if (kind !== 'test' && !isEphemeral)
      statements.push(
        `create schema if not exists ${schema}`,
        `create ${config.materialized === 'view' ? 'view' : 'table'} ${relation} as ${built ?? compiled}`,
      );
    const node = {
      unique_id: `${kind}.shop.${name}`,
      resource_type: kind,
      package_name: 'shop',
      name,
      database: 'shop',
      schema,
      path,
      original_file_path: path,
      config: { materialized: kind === 'model' ? 'table' : kind, ...config },
      depends_on: { nodes: parents.map((parent) => parent.node.unique_id) },
      ...(kind === 'source' ? { source_name: schema } : { compiled_code: compiled }),
      ...rest,
    };
    all.set(name, { node, relation, ctes: isEphemeral ? [...ctes, `${relation} as (\n${own}\n)`] : [] });
  }
  write('shop/dbt_project.yml', 'name: shop\nprofile: shop\n');
  const listing = 'select table_name, column_name, data_type, ordinal_position from information_schema.columns';
  const columns = warehouse?.(statements) ?? (await query(join(folder, 'shop/shop.duckdb'), ...statements, listing));
  const byId = (describe) => {
    const entries = [...all.values()].map(({ node }) => [node.unique_id, describe(node)]);
    const [sources, others] = [true, false].map((is) => entries.filter(([id]) => id.startsWith('source.') === is));
    return { nodes: Object.fromEntries(others), sources: Object.fromEntries(sources) };
  };
  const tableOf = (node) => ({
    columns: Object.fromEntries(
      columns.flatMap(([table, name, type, index]) => (table === node.name ? [[name, { name, type, index }]] : [])),
    ),
  });
  const metadata = { adapter_type: adapter, project_name: 'shop' };
  write('shop/target/manifest.json', JSON.stringify({ metadata, macros: {}, ...byId((node) => node) }));
  write('shop/target/catalog.json', JSON.stringify({ metadata, ...byId(tableOf) }));
  write('shop/target/run_results.json', JSON.stringify({ metadata, args }));
}

/** One of dbt's generic tests, on the node of this id. */
export function genericTest(name, id, kwargs, { sql = 'select 1 where false', ...rest } = {}) {
  return { sql, attached_node: id, test_metadata: { name, kwargs }, ...rest };
}
