import type { ActualColumn } from '../../../compiler/entry/plans.ts';
import { identifier, qualified, sql, verbatim } from '../../../compiler/entry/statements.ts';
import type { Feature, TableDefinition } from '../../publish/table-definition.ts';
import { columnsIn, UNSEEN } from '../../publish/table-definition.ts';
import { entriesOf, parseCreate, splitOutside } from '../create-statement.ts';

const QUOTED = /'(?:[^'\\]|\\.)*'|`(?:[^`]|``)*`/gs;

/** The formats that commit, and those of plain files, of which Spark shows all there is. */
const COMMITTING = /^(iceberg|delta)$/;
const OF_FILES = /^(parquet|orc|csv|json|avro|text)$/;

/** What a format reports of its own state, or derives from the rest. */
const DERIVED = /^'(current-snapshot-id|format|transient_lastDdlTime|bucketing_version|identifier-fields)'/;

export interface Described {
  readonly name: readonly string[];
  readonly columns: readonly ActualColumn[];
  /** From `describe table extended`. */
  readonly details: ReadonlyMap<string, string>;
  /** What `show create table` gives, if anything. */
  readonly statement: string | undefined;
  /** Whether its catalog builds a table's successor out of sight. The others drop the table first. */
  readonly isStaging: boolean;
}

export function definitionFrom({ name, columns, details, statement, isStaging }: Described): TableDefinition {
  const provider = details.get('Provider')?.toLowerCase() ?? '';
  const isAtomic = COMMITTING.test(provider);
  const isReplaceable = isAtomic && (isStaging || provider === 'delta');
  const known = { name, columns, isAtomic, isReplaceable, prefersOverwrite: isAtomic };
  if (statement === undefined || !(isAtomic || OF_FILES.test(provider)))
    return { ...known, partitionBy: undefined, features: [UNSEEN] };

  const parsed = parseCreate(statement, QUOTED);
  const alter = sql`alter table ${qualified(name)}`;
  const ofColumn = (line: string, at: number): Feature[] => {
    const column = columns[at]?.name;
    if (column === undefined || /^CONSTRAINT /.test(line)) return [{ what: line }];
    const [declared = '', ...options] = splitOutside(line, / (?=NOT NULL|COMMENT |DEFAULT |GENERATED )/g, QUOTED);
    // A query gives such a column as a plain text.
    const limits = /CHAR\(\d+\)/.test(declared) ? ['the length'] : [];
    // Inside a struct, the options are its fields'.
    const isOwn = (option: string): boolean => /^COMMENT '(?:[^'\\]|\\.)*'$/s.test(option);
    return [...limits, ...options].map((option) => ({
      what: `${isOwn(option) ? 'the comment' : option} of "${column}"`,
      columns: [column],
      isOfColumn: true,
      ...(isOwn(option) ? { afterwards: sql`${alter} alter column ${identifier(column)} ${verbatim(option)}` } : {}),
    }));
  };
  const ofProperty = (property: string): Feature => {
    const order = /^'sort-order' = '(.*)'$/s.exec(property)?.[1];
    if (order !== undefined)
      return {
        what: `the order ${order}`,
        columns: columnsIn(order, columns),
        afterwards: sql`${alter} write ordered by ${verbatim(order)}`,
      };
    return property.startsWith("'delta.constraints.") ? { what: property } : { what: property, clause: property };
  };
  const ofClause = (clause: string): Feature[] => {
    if (clause.startsWith('TBLPROPERTIES'))
      return entriesOf(clause, QUOTED)
        .filter((each) => !DERIVED.test(each))
        .map(ofProperty);
    // One that is replaced keeps its location, and one that is renamed into place cannot have it.
    if (clause.startsWith('LOCATION')) return isReplaceable ? [] : [{ what: clause }];
    const isOfColumns = /^(PARTITIONED|CLUSTER(ED)?) BY/.test(clause);
    return [
      {
        what: clause.startsWith('COMMENT') ? 'its comment' : clause.replace(/\s+/g, ' '),
        clause,
        ...(isOfColumns ? { columns: columnsIn(clause.replace(/^[^(]*/, ''), columns) } : {}),
        ...(clause.startsWith('PARTITIONED') ? { isPartitioning: true } : {}),
      },
    ];
  };
  const partitioning = parsed.clauses.find((clause) => clause.startsWith('PARTITIONED'))?.replace(/^[^(]*\(|\)$/g, '');
  const partitions =
    partitioning === undefined
      ? []
      : splitOutside(partitioning, /, /g, QUOTED).map((each) => each.replace(/^`(.*)`$/, '$1'));
  return {
    ...known,
    partitionBy: partitions.every((each) => columns.some((column) => column.name === each)) ? partitions : undefined,
    features: [
      ...parsed.columns.flatMap(ofColumn),
      ...parsed.clauses.flatMap(ofClause),
      ...(isAtomic && !isReplaceable ? [{ what: 'its earlier snapshots' }] : []),
    ],
  };
}
