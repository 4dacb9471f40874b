// A plan as indented text, for `etlc explain`.
import { bare } from '../expression/call.ts';
import { isCondition } from '../expression/convert.ts';
import type { Column, Expr } from '../terms/expr.ts';
import type { Definition, PlanNode, Query, SortKey } from './nodes.ts';
import { inputsOf } from './traverse.ts';

const SIGNS: Readonly<Record<string, string>> = {
  add: '+',
  subtract: '-',
  multiply: '*',
  divide: '/',
  remainder: '%',
  eq: '=',
  ne: '<>',
  lt: '<',
  le: '<=',
  gt: '>',
  ge: '>=',
  and: 'and',
  or: 'or',
  concat: '||',
};

/** An expression shares its parts, so written out in full it could be enormous. */
const LONGEST = 300;

export function describeQuery({ input, outputs, order }: Query): string {
  const columns = outputs.map(({ name, expr }) => (show(expr) === name ? name : `${name} = ${show(expr)}`));
  return [`output ${columns.join(', ')}${ordering(order)}`, ...linesOf(input, 1)].join('\n');
}

function linesOf(node: PlanNode, depth: number): string[] {
  return ['  '.repeat(depth) + headOf(node), ...inputsOf(node).flatMap((input) => linesOf(input, depth + 1))];
}

function headOf(node: PlanNode): string {
  const names = (list: readonly { column: Column }[]): string =>
    `[${list.map(({ column }) => column.name).join(', ')}]`;
  const defined = (list: readonly Definition[]): string =>
    list
      .map(({ column, expr }) => (show(expr) === column.name ? column.name : `${column.name} = ${show(expr)}`))
      .join(', ');
  switch (node.kind) {
    case 'scan':
      return `read ${node.source.name} ${names(node.bindings)}`;
    case 'values':
      return `${node.rows.length} given rows ${names(node.bindings)}`;
    case 'sql':
      return `query ${node.name} ${names(node.bindings)}`;
    case 'shared':
      return `use ${node.shared.name} ${names(node.bindings)}`;
    case 'compute':
    case 'unnest':
      return `${node.kind} ${defined(node.definitions)}`;
    case 'filter':
      return `filter ${show(node.condition)}`;
    case 'join':
      return `${node.type} join on ${show(node.condition)}`;
    case 'aggregate':
      if (node.sets)
        return `group by ${node.sets.map((set) => `[${defined(node.keys.filter((_, at) => set.includes(at)))}]`).join(', ')} ${defined(node.aggregates)}`;
      return node.aggregates.length === 0 && node.keys.length > 0
        ? `distinct ${defined(node.keys)}`
        : `group by [${defined(node.keys)}] ${defined(node.aggregates)}`;
    case 'window':
      return `window by [${node.partitionBy.map(show).join(', ')}] ${node.definitions.map((definition) => defined([definition]) + ordering(definition.order)).join('; ')}`;
    case 'limit':
      return `limit ${node.count}${ordering(node.order)}`;
    case 'combine':
      return `${node.how} ${names(node.columns)}`;
    case 'hint':
      return node.hint;
  }
}

function ordering(order: readonly SortKey[]): string {
  return order.length === 0
    ? ''
    : ` sorted by ${order.map(({ expr, descending, nullsFirst }) => show(expr) + (descending ? ' desc' : '') + (nullsFirst ? ' nulls first' : '')).join(', ')}`;
}

function show(root: Expr): string {
  let room = LONGEST;
  const write = (given: Expr, isNested: boolean): string => {
    const expr = bare(given);
    if (room-- < 0) return '…';
    if (expr.kind !== 'call')
      return expr.kind === 'column'
        ? expr.column.name
        : expr.kind === 'variable'
          ? expr.name
          : typeof expr.value === 'string'
            ? JSON.stringify(expr.value)
            : String(expr.value);
    const sign = SIGNS[expr.name];
    const args = expr.args.map((arg) => write(arg, sign !== undefined));
    if (expr.name === 'case')
      return `case ${args.map((arg, at) => `${isCondition(expr.args, at) ? 'when' : at % 2 ? 'then' : 'else'} ${arg}`).join(' ')} end`;
    return sign === undefined
      ? `${expr.name}(${args.join(', ')})`
      : isNested
        ? `(${args.join(` ${sign} `)})`
        : args.join(` ${sign} `);
  };
  return write(root, false);
}
