// From dbt's artefacts to the nodes that are imported.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { failure } from '../../../compiler/entry/errors.ts';
import { type ActualColumn, writtenName } from '../../../compiler/entry/plans.ts';
import { Names } from '../../../compiler/entry/statements.ts';
import { actualColumn } from '../../ground/parse-type.ts';
import { ADAPTERS } from './adapters.ts';
import { type Artefacts, type DbtNode, HOW_TO_COMPILE, type Manifest, readArtefacts } from './artefacts.ts';
import { fileName } from './code.ts';
import { meaningOf, storageOf } from './dbt-config.ts';
import type { Frozen, Node, Origin } from './nodes.ts';
import { environmentsOf } from './profile.ts';
import { EPHEMERAL, relationKey, tablesIn, withoutEphemerals } from './query-text.ts';
import type { Adapter } from './sql/translate.ts';

const ORDER = ['source', 'seed', 'model', 'snapshot', 'test'];

/** Settings that do something which no job does. */
const LEFT_OUT = ['pre-hook', 'post-hook', 'grants', 'sql_header', 'merge_update_columns', 'merge_exclude_columns'];

/** PostgreSQL's names for types that the engines name otherwise. */
const TYPE_NAMES: readonly (readonly [RegExp, string])[] = [
  [/^(text|jsonb|character.*)$/i, 'varchar'],
  [/^double precision$/i, 'double'],
  [/^numeric$/i, 'decimal(38,18)'],
  [/^numeric/i, 'decimal'],
  [/^time without time zone$/i, 'time'],
  [/^bytea$/i, 'blob'],
];

export function readDbtProject(path: string, shown: string): Origin {
  const artefacts = readArtefacts(path, shown);
  const { manifest, flags, folder } = artefacts;
  const adapter = manifest.metadata.adapter_type as Adapter;
  if (!Object.hasOwn(ADAPTERS, adapter))
    throw failure(
      'usage',
      `${shown} is compiled for ${adapter}, whose SQL etlc does not know.`,
      `Compile it for one of ${Object.keys(ADAPTERS).join(', ')}.`,
    );
  const all = inOrder(manifest);
  const [sources, built] = [
    Object.values(manifest.sources),
    all.filter((node) => /^(seed|model|snap)/.test(node.resource_type)),
  ];
  const partial = built.find(({ config }) => config.materialized === 'incremental');
  if (partial && flags && !flags.full_refresh)
    throw failure(
      'usage',
      `The incremental model ${partial.name} is compiled for one run, so its SQL may select only the newest rows.`,
      HOW_TO_COMPILE,
    );
  const notes: string[] = [];
  if (partial && !flags)
    notes.push('No run_results.json shows that the incremental models were compiled with --full-refresh.');
  if (Object.values(manifest.nodes).some((node) => node.resource_type === 'operation'))
    notes.push('The hooks on-run-start and on-run-end are left out.');
  if (Object.keys(manifest.unit_tests ?? {}).length > 0) notes.push('The unit tests are left out.');
  if (sources.some((source) => source.loaded_at_field)) notes.push('The freshness of sources is left out.');

  const catalog = built[0]?.database ?? '';
  // dbt's own schemas can be moved as a whole only if they hold no source.
  const seeded = new Set(built.map((node) => relationKey(relationOf(node))));
  const outside = sources.filter((source) => !seeded.has(relationKey(relationOf(source))));
  const canMove =
    !outside.some((source) => built.some(({ schema }) => schema === source.schema)) &&
    !isOverridden(manifest, 'generate_schema_name');
  const schemas = canMove ? [...new Set(built.map(({ schema }) => schema))] : undefined;
  const environments = environmentsOf(folder, { adapter, target: flags?.target, catalog, schemas }, notes);

  // A model keeps its name where a source or a test has the same.
  const names = new Names();
  const named = new Map(
    [...built, ...all.filter((node) => !built.includes(node))].map((node) => [node, names.take(nameOf(node))]),
  );
  const nodes = all.flatMap((node) => nodeOf(node, named.get(node) as string, { artefacts, adapter, catalog }) ?? []);
  if (nodes.length < all.length)
    notes.push(`${all.length - nodes.length} of the tests are left out, as they are not compiled. ${HOW_TO_COMPILE}`);
  return { adapter, nodes, environments, notes };
}

function inOrder({ nodes, sources }: Manifest): DbtNode[] {
  const [seen, ordered] = [new Set<DbtNode>(), [] as DbtNode[]];
  const visit = (node: DbtNode | undefined): void => {
    if (!node || seen.has(node) || node.config.enabled === false) return;
    seen.add(node);
    for (const id of node.depends_on?.nodes ?? []) visit(nodes[id]);
    ordered.push(node);
  };
  const all = Object.values({ ...sources, ...nodes }).sort((a, b) => (a.unique_id < b.unique_id ? -1 : 1));
  for (const kind of ORDER) for (const node of all) if (node.resource_type === kind) visit(node);
  return ordered;
}

const relationOf = ({ database, schema, alias, identifier, name }: DbtNode): string[] =>
  [database, schema, identifier ?? alias ?? name].flatMap((part) => part || []);

function nameOf({ resource_type: kind, name, alias, version, source_name: source }: DbtNode): string {
  // A test's alias is its name, shortened where that is long.
  return fileName(
    source ? `${source}_${name}` : kind === 'test' ? (alias ?? name) : version ? `${name}_v${version}` : name,
  );
}

const isOverridden = ({ macros }: Manifest, name: string): boolean =>
  Object.values(macros).some((macro) => macro.name === name && macro.package_name !== 'dbt');

/** Gives nothing for a test that needs its SQL, and has none. */
function nodeOf(
  node: DbtNode,
  name: string,
  { artefacts, adapter, catalog }: { artefacts: Artefacts; adapter: Adapter; catalog: string },
): Node | undefined {
  const { manifest } = artefacts;
  const { engine, isNative, seedNulls, keyedStrategy } = ADAPTERS[adapter];
  const { unique_id: id, resource_type: kind, config, package_name: owner } = node;
  const isOwn = owner === (manifest.metadata.project_name ?? owner);
  const folders = [...(isOwn ? [] : ['packages', owner]), ...dirname(node.original_file_path).split(/[\\/]/)];
  const relation = relationOf(node);
  const common = {
    id,
    name,
    folder: folders.map(fileName).join('/'),
    description: node.description?.trim() ?? '',
    tags: node.tags ?? [],
    notes: LEFT_OUT.flatMap((key) => (Object.keys(config[key] ?? {}).length > 0 ? `Its ${key} is left out.` : [])),
  };
  const related = {
    ...common,
    relation,
    // Without the engine's own catalog, a name holds for every environment.
    table: writtenName(isNative && node.database === catalog ? relation.slice(-2) : relation),
    columns: columnsOf(artefacts, id),
    descriptions: new Map(
      Object.entries(node.columns ?? {}).flatMap(([column, { description }]) =>
        description?.trim() ? [[column.toLowerCase(), description.trim()] as const] : [],
      ),
    ),
  };
  const leftToDbt = (reason: string): Node => ({ ...related, kind: 'source', group: 'dbt', reason });
  if (kind === 'source') return { ...related, kind, group: fileName(node.source_name ?? 'dbt') };
  if (kind === 'seed') {
    const roots = [isOwn ? artefacts.folder : join(artefacts.folder, 'dbt_packages', owner), node.root_path ?? []];
    const file = roots
      .flat()
      .map((root) => join(root, node.original_file_path))
      .find((path) => /\.csv$/i.test(path) && existsSync(path));
    if (!seedNulls) return leftToDbt('its engine cannot read a file of the project; load it with etlc load');
    return file ? { ...related, kind, file, delimiter: config.delimiter ?? ',' } : leftToDbt('its file is missing');
  }

  const wholeSql = artefacts.compiledSql(node);
  if (wholeSql === undefined && kind !== 'test')
    throw failure('usage', `The ${kind} ${node.name} is not compiled.`, HOW_TO_COMPILE);
  const query = {
    sql: withoutEphemerals(wholeSql ?? '', engine),
    wholeSql: wholeSql ?? '',
    frozen: frozenIn(node, manifest),
  };
  if (kind === 'test') {
    const meaning = meaningOf(
      node,
      isOverridden(manifest, `test_${node.test_metadata?.name}`) && !node.test_metadata?.namespace,
    );
    if (wholeSql !== undefined || meaning.rule) return { ...common, ...query, ...meaning, kind, folder: 'tests' };
    return undefined;
  }
  const readsItself = tablesIn(query.sql, engine).some((table) => relationKey(table) === relationKey(relation));
  const kept = storageOf(node, { table: related.table, keyedStrategy, hasViews: isNative, readsItself });
  if (typeof kept === 'string') return leftToDbt(kept);
  const { as } = kept.storage;
  return {
    ...related,
    ...query,
    ...kept,
    kind: 'model',
    readsItself,

    notes: [...common.notes, ...kept.notes],
    ...(as === 'ephemeral' && { relation: [EPHEMERAL + (node.alias ?? node.name)], columns: undefined }),
    ...(as === 'history' && { table: related.table.replace(/"?$/, '_history$&') }),
  };
}

function columnsOf({ tables }: Artefacts, id: string): ActualColumn[] | undefined {
  const found = Object.values(tables[id]?.columns ?? {}).sort((a, b) => a.index - b.index);
  const typeName = (type: string): string => TYPE_NAMES.reduce((text, [from, to]) => text.replace(from, to), type);
  return found.length > 0 ? found.map(({ name, type }) => actualColumn(name, typeName(type))) : undefined;
}

/** The macros that it calls itself, and the variables that it or any macro below it reads. */
function frozenIn({ raw_code = '', depends_on }: DbtNode, { macros }: Manifest): Frozen {
  const called = new Set(depends_on?.macros);
  const own = [...called].map((id) => id.replace(/^macro\./, ''));
  for (const id of called) for (const next of macros[id]?.depends_on?.macros ?? []) called.add(next);
  const code = [raw_code, ...[...called].map((id) => macros[id]?.macro_sql ?? '')].join('\n');
  const vars = [...code.matchAll(/\b(?:env_)?var\(\s*['"]([^'"\n]+)['"]\s*[,)]/g)].map(([, name]) => name as string);
  return { vars: [...new Set(vars)].sort(), macros: own.sort() };
}
