// What an emitted file does for a load that does not simply replace its target.
import { makesTarget } from '../../dsl/loads.ts';
import type { LoadStep } from '../compiled-plan.ts';
import { callAs } from '../expression/call.ts';
import { constant } from '../expression/literals.ts';
import { storedSchema } from '../plan/stored-schema.ts';
import { tableName } from '../plan/table-name.ts';
import { STRING } from '../terms/types.ts';
import type { Dialect, Script, Server } from './dialect.ts';
import { UNKNOWN_KEYS, unknownKeys } from './keyed.ts';
import { changeTable, selectNoRows } from './modes.ts';
import { print } from './printer.ts';
import { Renderer } from './render.ts';
import { qualified, type Sql, sql, subquery, verbatim } from './tree.ts';

export function selectFailure(dialect: Dialect, message: string): Sql {
  return sql`select ${new Renderer(dialect).node(callAs('fail', [constant(message)], STRING))}`;
}

export function scriptLoad(dialect: Dialect, load: LoadStep, server: Server): Script {
  const { target, schema } = load;
  if (target.view)
    return {
      statements: [
        print(sql`create or replace view ${qualified(tableName(target.name))} as\n${verbatim(load.sql)}`, dialect),
      ],
      notes: [],
    };
  if (!target.mode && !target.versioned) return dialect.script(load, server);
  const rows = subquery(verbatim(load.sql));
  if (target.versioned || target.layout !== 'table') {
    const why = `Only etlc run can publish ${target.name}, since ${target.versioned ? 'it keeps versions' : `its files are changed in mode ${target.mode}`}.`;
    const stop = selectFailure(dialect, why);
    return {
      statements: [sql`select count(*) from ${rows} as to_write`, stop].map((statement) => print(statement, dialect)),
      notes: [`${why} This file computes the rows, and then fails.`],
    };
  }
  const name = tableName(target.name);
  const empty = selectNoRows(dialect, storedSchema(schema, target.mode));
  const change = (incoming: Sql): Sql[] => {
    const how = { dialect, target, schema, incoming };
    const checks = makesTarget(target)
      ? []
      : [
          sql`${selectFailure(dialect, UNKNOWN_KEYS)} from (select count(*) as found from ${unknownKeys(how, qualified(name))} as unknown_keys) as counted where found > 0`,
        ];
    return [...checks, ...changeTable(how, qualified(name))];
  };
  // The rows may be computed from the target, so they are fixed before it changes.
  const statements = !dialect.deletesFirst
    ? change(rows)
    : [
        sql`begin`,
        sql`create temporary table etlc_incoming as ${rows}`,
        ...change(sql`etlc_incoming`),
        sql`drop table etlc_incoming`,
        sql`commit`,
      ];
  return {
    first: makesTarget(target) ? [dialect.createIfMissing(print(empty, dialect), name, server, target)] : [],
    statements: statements.map((statement) => print(statement, dialect)),
    notes: [
      `This file assumes that ${target.name} has the columns of the rows. etlc run compares them, adds new ones, and keeps other runs out.`,
    ],
  };
}
