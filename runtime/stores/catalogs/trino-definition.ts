import type { ActualColumn } from '../../../compiler/entry/plans.ts';
import { tableName } from '../../../compiler/entry/plans.ts';
import {
  qualified,
  splitOutsideQuotes,
  sql,
  sqlTokens,
  unquoted,
  verbatim,
} from '../../../compiler/entry/statements.ts';
import { actualColumn } from '../../ground/parse-type.ts';
import type { Feature, TableDefinition } from '../table-definition.ts';
import { columnsIn, plainPartitions, UNSEEN } from '../table-definition.ts';
import { entriesOf, parseCreate } from './create-statement.ts';
import type { TrinoCatalog } from './trino.ts';

/** The properties that name columns. */
const OF_COLUMNS = /^(partitioning|partitioned_by|sorted_by|bucketed_by|\w+_bloom_filter_columns)$/;

/** Reads what `show create table` gives. A Hive catalog that redirects gives the table under its real name. */
export function definitionFrom(statement: string, catalog: TrinoCatalog): TableDefinition {
  const parsed = parseCreate(statement, 'trino');
  const name = tableName(parsed.name);
  const properties = parsed.clauses.flatMap((clause) => (clause.startsWith('WITH') ? entriesOf(clause, 'trino') : []));
  const declared = parsed.columns.map((line) => {
    const [written = '', ...options] = splitOutsideQuotes(line, / (?=NOT NULL|COMMENT |DEFAULT |WITH \()/g, 'trino');
    const [column = '', ...type] = splitOutsideQuotes(written, / /g, 'trino');
    return { column: actualColumn(tableName(column)[0] as string, type.join(' ')), options };
  });
  const columns = declared.map(({ column }) => column);
  const connector = catalog.connector(name);
  const store = catalog.storeOf(
    name,
    connector === 'lakehouse' && properties.some((each) => /^type = '(ICEBERG|DELTA)'$/.test(each)),
  );
  const isAtomic = store.can.commits !== 'steps';

  const ofColumn = ({ name: column }: ActualColumn, option: string): Feature => ({
    what: `${option.startsWith('COMMENT') ? 'the comment' : option} of "${column}"`,
    columns: [column],
    isOfColumn: true,
    ...(option.startsWith('COMMENT ')
      ? {
          afterwards: (table) =>
            sql`comment on column ${qualified([...table, column])} is ${verbatim(option.slice('COMMENT '.length))}`,
        }
      : {}),
  });
  const ofProperty = (property: string): Feature => {
    const [key = '', value = ''] = splitOutsideQuotes(property, / = /g, 'trino');
    // A table that is renamed into place cannot be made at the old one's location.
    const isCarried = isAtomic || !/location$|^transactional$/.test(key);
    const buckets = /^(bucket_|bucketing_|sorted_by)/.test(key)
      ? properties.find((each) => each.startsWith('bucketed_by'))
      : undefined;
    return {
      what: property,
      ...(OF_COLUMNS.test(key) || buckets
        ? { columns: columnsIn(`${value} ${buckets?.slice('bucketed_by'.length) ?? ''}`, columns, true) }
        : {}),
      ...(key.startsWith('partition') && OF_COLUMNS.test(key) ? { isPartitioning: true } : {}),
      ...(isCarried ? { clause: property, isProperty: true } : {}),
      ...(key === 'external_location' ? { isExternal: true } : {}),
    };
  };
  const partitioning = properties.find((property) => /^partition(ing|ed_by) = /.test(property)) ?? '';
  const partitions = sqlTokens(partitioning, 'trino').flatMap((token) =>
    token.kind === 'text' ? unquoted(token).replace(/^"(.*)"$/, '$1') : [],
  );
  return {
    store,
    columns,
    partitionBy: plainPartitions(partitions, columns),
    isReplaceable: isAtomic,
    features: [
      ...declared.flatMap(({ column, options }) => options.map((option) => ofColumn(column, option))),
      ...parsed.clauses.flatMap((clause) => (clause.startsWith('COMMENT') ? { what: 'its comment', clause } : [])),
      ...properties.map(ofProperty),
      // Any other connector stands before a database, whose keys and indexes Trino does not show.
      ...(isAtomic || /^(hive|memory|lakehouse)$/.test(connector) ? [] : [UNSEEN]),
    ],
  };
}
