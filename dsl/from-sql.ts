import { refuserAt, takeCallSite } from './call-site.ts';
import { Dataset } from './dataset.ts';
import type { RowOf, Shape } from './field.ts';
import { isName, type SqlQuery } from './functions/sql.ts';
import { requireKnown } from './options.ts';
import { fieldsOf, type RecordType } from './record.ts';
import { isOpen, SQL_ENGINES, type SqlEngine, type SqlForm } from './step.ts';

export interface SqlOptions {
  /** Names it in messages, and in the `inputs` of a dry run. `sql` by default. */
  readonly name?: string;
  /** The tables that the SQL itself names, so that their jobs run first. */
  readonly reads?: readonly string[];
}

/**
 * The rows of a query that is written in SQL, checked against a record. A dataset in it becomes a table, and any other
 * value stays a value. Give one form for all engines, or one for each.
 *
 * @example
 * const sales = fromTable('sales', record({ id: t.string(), amount: t.int() }));
 * fromSql(record({ id: t.string() }), sql`select s.id from ${sales} s where s.amount > ${100}`);
 */
export function fromSql<S extends Shape>(
  record: RecordType<S>,
  query: SqlQuery | { readonly [Engine in SqlEngine]?: SqlQuery },
  options: SqlOptions = {},
): Dataset<RowOf<S>> {
  const site = takeCallSite('fromSql');
  const refuse = refuserAt(site);
  const fields = fieldsOf(record, site);
  requireKnown('fromSql()', options, ['name', 'reads'], site);
  const { name = 'sql', reads = [] } = options;
  if (!Array.isArray(reads) || [name, ...reads].some((text) => typeof text !== 'string' || text === ''))
    refuse('name is a text, and reads a list of tables.', "Write { name: 'big-sales', reads: ['shop.sales'] }.");

  const formOf = (given: SqlQuery | undefined): SqlForm => {
    if (!Array.isArray(given?.fragments))
      return refuse('fromSql() takes sql`…`.', 'A plain text could not keep its values apart from the SQL.');
    const values = given.values.map((value) => {
      if (value === null || ['string', 'number', 'bigint', 'boolean'].includes(typeof value)) return value as null;
      if (isName(value)) return value;
      const { kind, step } = Object(value) as Partial<Dataset<unknown>>;
      if (kind !== 'dataset' || !step)
        return refuse(
          'This SQL holds a value that it cannot take.',
          'Put in a text, a number, a boolean, null, a dataset or another sql`…`; for a list, sql.join().',
        );
      if (isOpen(step))
        refuse('A dataset in this SQL has no source yet.', 'Use it inside transform(record, (rows) => …).');
      return { step };
    });
    return { fragments: given.fragments, values };
  };
  const isForEach = typeof query === 'object' && query !== null && !('fragments' in query);
  if (isForEach) requireKnown('fromSql()', query, SQL_ENGINES, site);
  const given = isForEach ? Object.entries(query) : SQL_ENGINES.map((engine) => [engine, query] as const);
  const forms = Object.fromEntries(given.map(([engine, form]) => [engine, formOf(form as SqlQuery)]));
  const source = { kind: 'sql', name, reads: [...reads], forms } as const;
  return new Dataset(Object.freeze({ kind: 'source', source, fields, site }));
}
