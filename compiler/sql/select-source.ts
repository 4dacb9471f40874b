import { fieldValue } from '../../dsl/check-value.ts';
import { callAs } from '../expression/call.ts';
import { constant, typedConstant } from '../expression/literals.ts';
import { Names, shortName } from '../plan/names.ts';
import type { RawSql, Scan, Values } from '../plan/nodes.ts';
import { type Expr, variable } from '../terms/expr.ts';
import { isNested } from '../terms/types.ts';
import type { Dialect } from './dialect.ts';
import { Renderer } from './render.ts';
import { type Select, type Slot, selectFrom } from './select.ts';
import { identifier, keyword, list, type Sql, sql } from './tree.ts';

/** How a source appears in SQL: what to select from, and each bound column in terms of its own. */
export interface ScanSql {
  readonly from: Sql;
  readonly columns: readonly Expr[];
}

/** A user's query as a table. `tables` name its datasets. */
export function rawQuery({ fragments, values }: RawSql, tables: readonly Sql[], dialect: Dialect): Sql {
  const renderer = new Renderer(dialect);
  const parts = fragments.flatMap((fragment, at) => {
    const value = values[at];
    if (value === undefined) return keyword(fragment);
    // The spaces keep a value from running into what stands beside it.
    const [before, after] = [
      /[\s(]$/.test(fragment),
      /^[\s),]/.test(fragments[at + 1] || (at + 1 < values.length ? '' : ' ')),
    ];
    const node = typeof value === 'number' ? (tables[value] as Sql) : renderer.untyped(value);
    return [keyword(fragment + (before ? '' : ' ')), node, keyword(after ? '' : ' ')];
  });
  return sql`(\v${list(parts, '')}\f) as ${identifier('given')}`;
}

export function selectScan(scan: Scan | RawSql, { from, columns }: ScanSql): Select {
  const slots = scan.bindings.map(({ column }, at): [number, Slot] => [
    column.id,
    { kind: 'computed', name: column.name, expr: columns[at] as Expr },
  ]);
  const { kind, name } = scan.kind === 'sql' ? scan : scan.source;
  return {
    ...selectFrom(`${shortName(name, kind !== 'file')}${kind === 'file' ? '' : '_rows'}`, from, new Map(slots)),
    isSource: true,
  };
}

export function selectValues({ bindings, rows, name, isFixture }: Values, dialect: Dialect): Select {
  const renderer = new Renderer(dialect);
  const names = new Names();
  const aliases = bindings.map(({ column }) => names.take(column.name));
  const cell = (expr: Expr): Sql =>
    expr.kind === 'literal' && !isNested(expr.type) ? renderer.untyped(expr) : renderer.node(expr);
  // A tuple needs a value, and a lone struct would be taken for the tuple itself.
  const filler =
    bindings.length === 0 || (bindings.length === 1 && bindings[0]?.column.type.kind === 'struct')
      ? [names.take('one')]
      : [];
  const tuple = (cells: Sql[]): Sql => sql`(${list([...cells, ...filler.map(() => keyword('1'))])})`;
  const cellsOf = (row: object): Sql[] =>
    bindings.map(({ field }) => cell(typedConstant(fieldValue(row, field), field.type)));
  const tuples =
    rows.length > 0 ? rows.map((row) => tuple(cellsOf(row))) : [tuple(bindings.map(() => keyword('null')))];
  const from = sql`(values\v${list(tuples, ',\n')}\f) as ${identifier('given')} (${list([...aliases, ...filler].map(identifier))})${dialect.afterValues ?? sql``}`;
  const slots = bindings.map(({ column }, at): [number, Slot] => [
    column.id,
    {
      kind: 'computed',
      name: column.name,
      expr: callAs('cast', [variable(aliases[at] as string, column.type)], column.type),
    },
  ]);
  return {
    ...selectFrom(isFixture ? shortName(name, false) : 'given_rows', from, new Map(slots)),
    where: rows.length > 0 ? [] : [constant(false)],
    isSource: true,
  };
}
