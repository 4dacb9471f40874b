import type { ActualColumn } from '../../../compiler/entry/plans.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import {
  identifier,
  qualified,
  splitOutsideQuotes,
  sql,
  sqlTokens,
  verbatim,
} from '../../../compiler/entry/statements.ts';
import type { Feature } from '../table-definition.ts';
import { columnsIn } from '../table-definition.ts';
import { entriesOf, parseCreate } from './create-statement.ts';

/** The formats of which Spark shows all there is. */
export const SHOWN = /^(iceberg|parquet|orc|csv|json|avro|text)$/;

/** What a format reports of its own state, or derives from the rest. */
const DERIVED = /^'(current-snapshot-id|format|transient_lastDdlTime|bucketing_version|identifier-fields)'/;

/** Reads what `show create table` gives. */
export function featuresFrom(statement: string, columns: readonly ActualColumn[], isReplaceable: boolean): Feature[] {
  const parsed = parseCreate(statement, 'spark');
  const alter = (table: readonly string[]): Sql => sql`alter table ${qualified(table)}`;
  const ofColumn = (line: string, at: number): Feature[] => {
    const column = columns[at]?.name;
    if (column === undefined || /^CONSTRAINT /.test(line)) return [{ what: line }];
    const [declared = '', ...options] = splitOutsideQuotes(
      line,
      / (?=NOT NULL|COMMENT |DEFAULT |GENERATED )/g,
      'spark',
    );
    // A query gives such a column as a plain text.
    const limits = /CHAR\(\d+\)/.test(declared) ? ['the length'] : [];
    // Inside a struct, the options are its fields'.
    const isOwn = (option: string): boolean =>
      option.startsWith("COMMENT '") && sqlTokens(option, 'spark').length === 3;
    return [...limits, ...options].map((option) => ({
      what: `${isOwn(option) ? 'the comment' : option} of "${column}"`,
      columns: [column],
      isOfColumn: true,
      ...(isOwn(option)
        ? {
            afterwards: (table: readonly string[]) =>
              sql`${alter(table)} alter column ${identifier(column)} ${verbatim(option)}`,
          }
        : {}),
    }));
  };
  const ofProperty = (property: string): Feature => {
    const order = /^'sort-order' = '(.*)'$/s.exec(property)?.[1];
    if (order !== undefined)
      return {
        what: `the order ${order}`,
        columns: columnsIn(order, columns),
        afterwards: (table) => sql`${alter(table)} write ordered by ${verbatim(order)}`,
      };
    return { what: property, clause: property, isProperty: true };
  };
  const ofClause = (clause: string): Feature[] => {
    if (clause.startsWith('TBLPROPERTIES'))
      return entriesOf(clause, 'spark')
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
        ...(clause.startsWith('USING') ? { isFormat: true } : {}),
        ...(clause.startsWith('PARTITIONED') ? { isPartitioning: true } : {}),
      },
    ];
  };
  return [...parsed.columns.flatMap(ofColumn), ...parsed.clauses.flatMap(ofClause)];
}
