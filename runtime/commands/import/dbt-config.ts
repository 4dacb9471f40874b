// What the settings of a dbt model or test mean in etlc.
import type { DbtConfig, DbtNode } from './artefacts.ts';
import type { ModelNode, Rule, TestNode } from './nodes.ts';

type Kept = Pick<ModelNode, 'storage' | 'replacesGroups' | 'notes'>;

const PLAIN_NAME = /^\s*(?:([\p{L}_][\p{L}\p{N}_]*)|"([^"]+)"|`([^`]+)`)\s*$/u;

/** Nothing for an expression. */
const nameIn = (text: unknown): string | undefined =>
  typeof text === 'string' ? PLAIN_NAME.exec(text)?.slice(1).find(Boolean) : undefined;

function namesIn(given: unknown): string[] | undefined {
  const names = [given ?? []].flat().map(nameIn);
  return names.includes(undefined) ? undefined : (names as string[]);
}

/** Or else the reason why dbt must go on building it. */
export function storageOf(
  { language, config }: DbtNode,
  about: { table: string; keyedStrategy: string; hasViews: boolean; readsItself: boolean },
): Kept | string {
  const { materialized = 'view' } = config;
  if (language === 'python') return 'it is written in Python';
  if (materialized === 'table' || materialized === 'ephemeral') return { storage: { as: materialized }, notes: [] };
  if (materialized === 'view')
    return about.hasViews
      ? { storage: { as: 'view' }, notes: [] }
      : { storage: { as: 'table' }, notes: ['etlc makes no view here, so drop dbt’s view before the first run.'] };
  const key = namesIn(config.unique_key);
  if (!key) return 'its unique_key is an expression';
  if (materialized === 'snapshot') return historyOf(config, key, about.table);
  if (materialized !== 'incremental') return `it is materialized as ${materialized}`;

  const strategy = config.incremental_strategy ?? (key.length > 0 ? about.keyedStrategy : 'append');
  const partitionBy = namesIn(config.partition_by);
  const notes = about.readsItself ? [] : ['It computes its whole query in each run, as with --full-refresh.'];
  if (key.length > 0 && (strategy === 'merge' || strategy === 'delete+insert')) {
    const storage = { as: 'table', options: { mode: 'merge', key } } as const;
    return { storage, replacesGroups: strategy === 'delete+insert', notes };
  }
  if (strategy === 'insert_overwrite' && partitionBy?.length)
    return { storage: { as: 'table', options: { mode: 'replacePartitions', partitionBy } }, notes };
  if (about.readsItself) return { storage: { as: 'table', options: { mode: 'append' } }, notes };
  // Appending the whole query would double the rows.
  return {
    storage: { as: 'table' },
    notes: [
      'It has no key, so each run replaces its table, as --full-refresh does. Rows that its sources lose go too.',
    ],
  };
}

function historyOf(config: DbtConfig, key: readonly string[], table: string): Kept | string {
  const { strategy, check_cols: checked, hard_deletes: deletes } = config;
  const changedAt = nameIn(config.updated_at);
  const compare = checked === 'all' ? [] : namesIn(checked);
  if (strategy !== 'timestamp' && strategy !== 'check') return `its strategy is ${strategy}`;
  if (config.dbt_valid_to_current) return 'it has dbt_valid_to_current';
  if (deletes === 'new_record') return 'its hard_deletes is new_record';
  if (!compare || (strategy === 'timestamp' && !changedAt)) return 'it tells a change by an expression';
  if (strategy === 'check' && config.updated_at) return 'it has both check_cols and updated_at';
  const named = (name: string): string => config.snapshot_meta_column_names?.[name] ?? name;
  return {
    notes: [],
    storage: {
      as: 'history',
      adopts: table,
      options: {
        mode: 'history',
        key,
        ...(strategy === 'timestamp' ? { changedAt } : compare.length > 0 && { compare }),
        ...((deletes === 'invalidate' || config.invalidate_hard_deletes) && { missing: 'close' }),
      },
      names: {
        dbt_valid_from: named('dbt_valid_from'),
        dbt_valid_to: named('dbt_valid_to'),
        dbt_updated_at: named('dbt_updated_at'),
        dbt_scd_id: named('dbt_scd_id'),
      },
    },
  };
}

/** `isOverridden` says that the project has a test of its own under this name. */
export function meaningOf(
  node: DbtNode,
  isOverridden: boolean,
): Pick<TestNode, 'subject' | 'rule' | 'onlyWarns' | 'threshold'> {
  const {
    severity = 'error',
    fail_calc: count = 'count(*)',
    error_if: fails = '!= 0',
    warn_if: warns = '!= 0',
  } = node.config;
  const isPlain = [count, fails, warns].join().replace(/\s/g, '').toLowerCase() === 'count(*),!=0,!=0';
  const parents = node.depends_on?.nodes ?? [];
  // A test of a source is attached to nothing.
  const source = /source\('([^']+)', *'([^']+)'\)/.exec(String(node.test_metadata?.kwargs.model))?.slice(1).join('.');
  const subject = node.attached_node ?? parents.find((id) => id.startsWith('source.') && id.endsWith(`.${source}`));
  const isDirect = isPlain && !node.config.where && !isOverridden && subject !== undefined;
  return {
    subject,
    rule: isDirect ? ruleOf(node, parents.find((id) => id !== subject) ?? subject) : undefined,
    onlyWarns: severity.toLowerCase() === 'warn',
    threshold: isPlain ? undefined : { count, fails, warns, limit: node.config.limit ?? undefined },
  };
}

function ruleOf({ test_metadata: test }: DbtNode, to: string): Rule | undefined {
  const { column_name, values, field: given, combination_of_columns: together, quote } = test?.kwargs ?? {};
  const name = [test?.namespace ?? 'dbt', test?.name].join('.');
  const [column, field, columns] = [nameIn(column_name), nameIn(given), namesIn(together)];
  if (name === 'dbt_utils.unique_combination_of_columns' && columns?.length) return { is: 'uniqueTogether', columns };
  if (column === undefined) return undefined;
  if (name === 'dbt.not_null') return { is: 'notNull', column };
  if (name === 'dbt.unique') return { is: 'unique', column };
  if (name === 'dbt.relationships' && field) return { is: 'reference', column, to, field };
  // dbt writes each value into the SQL as it is, so only a plain one is sure to mean itself.
  const isPlain = (value: unknown): boolean =>
    typeof value === 'number' || (typeof value === 'string' && quote !== false && !/['{\\]/.test(value));
  return name === 'dbt.accepted_values' && Array.isArray(values) && values.every(isPlain)
    ? { is: 'accepted', column, values }
    : undefined;
}
