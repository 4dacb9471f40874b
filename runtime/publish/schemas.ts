import { qualified, sql } from '../../compiler/entry/statements.ts';
import { orNothingIf } from '../ground/engine.ts';
import type { Schemas } from '../ground/stores.ts';
import type { HelperTables } from '../stores/helper-tables.ts';
import { tableState } from '../stores/table-state.ts';

export function schemasOf(tables: HelperTables): Schemas {
  return {
    stateOf: async (schema) => tableState(tables, (helper) => [...schema, helper]),
    async holding(table) {
      const found: string[] = [];
      for (const schema of await tables.schemasBeside(table))
        if ((await tables.siblings(table.with(-2, schema)).catch(orNothingIf(/./))).length > 0) found.push(schema);
      return found;
    },
    async dropIfEmpty(schema) {
      if ((await tables.siblings([...schema, ''])).length === 0)
        await tables.run(sql`drop schema if exists ${qualified(schema)}`);
    },
  };
}
