import { createHash } from 'node:crypto';
import { sql, text } from '../../../compiler/entry/statements.ts';
import type { LockPlace } from '../../ground/destination.ts';
import { sameName } from '../../ground/same-name.ts';
import type { TableName } from '../../ground/table-name.ts';
import { lastPart } from '../../ground/table-name.ts';
import { HelperTables } from '../helper-tables.ts';
import { LONGEST_NAME, postgres } from './dialect.ts';

/** The room that a register's table, and a lock's marker, take after the name that they begin with. */
const [REGISTER_ROOM, MARKER_ROOM] = [28, 52];

/** The small tables that lie beside a target of PostgreSQL. Its names are short, and its statements have no catalog. */
export class PostgresHelpers extends HelperTables {
  readonly dialect = postgres;

  async siblings(name: TableName): Promise<string[]> {
    const rows = await this.finish(
      sql`select lower(c.relname) from pg_class c join pg_namespace n on n.oid = c.relnamespace where c.relkind in ('r', 'p', 'v', 'm', 'f') and n.nspname = ${text(name.at(-2) ?? '')} and starts_with(lower(c.relname), ${text(lastPart(name))})`,
    );
    return rows.map(([table]) => String(table));
  }

  override async schemasBeside(): Promise<string[]> {
    return (await this.run(sql`select nspname::text from pg_namespace`)).map(([schema]) => String(schema));
  }

  /** A schema and a table, with the schema spelt as the server has it. */
  async resolve(name: TableName): Promise<TableName> {
    const [schema = '', table = ''] = name.slice(-2);
    const all = await this.schemasBeside();
    return [all.includes(schema) ? schema : (all.find((other) => sameName(other, schema)) ?? schema), table];
  }

  override homeOf(name: TableName): TableName {
    const { staging } = this.server;
    return staging
      ? [staging.at(-1) as string, shortened(name, REGISTER_ROOM, true)]
      : name.with(-1, shortened(name, REGISTER_ROOM));
  }

  override locks(name: TableName): LockPlace {
    return super.locks(name.with(-1, shortened(name, MARKER_ROOM)));
  }
}

function shortened(name: TableName, room: number, isAlways = false): string {
  const own = lastPart(name);
  if (!isAlways && Buffer.byteLength(own) + room <= LONGEST_NAME) return own;
  const hash = createHash('sha256').update(name.join('.').toLowerCase()).digest('hex').slice(0, 10);
  return `${own.replace(/\W/g, '').slice(0, LONGEST_NAME - room - hash.length - 1)}_${hash}`;
}
