// From the syntax of an expression to a term.
import { AGGREGATES, aggregate, totalBits } from './aggregates.ts';
import { cast, readConstant } from './casts.ts';
import { property } from './code.ts';
import { choice, coalesce } from './coercion.ts';
import { among, between, type Comparison, compare, requireOrder, same } from './comparisons.ts';
import type { Context } from './context.ts';
import { applyFunction } from './functions.ts';
import { and, isNotNull, isNull, not, or } from './logic.ts';
import { sameName } from './names.ts';
import { refuse } from './refusal.ts';
import { lookUp, type Scope } from './scope.ts';
import { subquery } from './subqueries.ts';
import { call, type Ordering, type Term, whole } from './terms.ts';
import { interval } from './times.ts';
import { type ExpressionNode, type FunctionNode, inWords, type OrderNode } from './tree.ts';
import { windowTerm } from './windows.ts';

const COMPARISONS: Readonly<Record<string, Comparison>> = {
  COMPARE_EQUAL: '===',
  COMPARE_NOTEQUAL: '!==',
  COMPARE_LESSTHAN: '<',
  COMPARE_LESSTHANOREQUALTO: '<=',
  COMPARE_GREATERTHAN: '>',
  COMPARE_GREATERTHANOREQUALTO: '>=',
};

export const comparisonOf = (type: string): Comparison => COMPARISONS[type] ?? refuse(inWords(type));

export function bindExpression(node: ExpressionNode, scope: Scope, context: Context): Term {
  const bind = (part: ExpressionNode): Term => bindExpression(part, scope, context);
  const bindOrder = (order: OrderNode): Ordering =>
    ordering(order, requireOrder(bind(order.expression), context), context);
  switch (node.class) {
    case 'CONSTANT':
      return readConstant(node, context);
    case 'COLUMN_REF':
      return column(node.column_names, scope, context);
    case 'CAST':
      return cast(bind(node.child), node.cast_type, node.try_cast, context);
    case 'COMPARISON':
      if (node.type.endsWith('DISTINCT_FROM'))
        return same(node.type.includes('NOT') ? '===' : '!==', bind(node.left), bind(node.right));
      return compare(comparisonOf(node.type), bind(node.left), bind(node.right), context);
    case 'BETWEEN':
      return between(bind(node.input), bind(node.lower), bind(node.upper), context);
    case 'CONJUNCTION':
      return (node.type === 'CONJUNCTION_AND' ? and : or)(...node.children.map(bind));
    case 'CASE':
      return choice(
        node.case_checks.map(({ when_expr, then_expr }) => [bind(when_expr), bind(then_expr)]),
        bind(node.else_expr),
      );
    case 'OPERATOR':
      return operator(node.type, node.children.map(bind), context);
    case 'FUNCTION':
      return functionCall(node, bind, bindOrder, context);
    case 'WINDOW':
      return windowTerm(node, bind, bindOrder, context);
    case 'SUBQUERY':
      return subquery(node, scope, context);
    default:
      return refuse(`a ${inWords(node.class)} in an expression`);
  }
}

export function ordering({ type, null_order }: OrderNode, term: Term, { meaning }: Context): Ordering {
  const direction = type === 'DESCENDING' ? 'desc' : 'asc';
  const isFirst = null_order === 'ORDER_DEFAULT' ? meaning.nullsFirstIn === direction : null_order.endsWith('FIRST');
  return { term, direction: isFirst ? `${direction} nulls first` : direction };
}

function column(path: readonly string[], scope: Scope, context: Context): Term {
  const name = path.at(-1) as string;
  const found = lookUp(scope, name, path.at(-2));
  if (found) return found;
  if (path.length === 1)
    return /^current_(date|timestamp)$/i.test(name)
      ? applyFunction(name.toLowerCase(), [], context)
      : refuse(`the unknown column ${name}`);
  const owner = lookUp(scope, path.at(-2) as string, path.at(-3));
  const field = owner?.type.kind === 'struct' && owner.type.fields.find((each) => sameName(each.name, name));
  if (!field) refuse(`the unknown column ${path.join('.')}`);
  const isNullable = ([nullable]: readonly boolean[]): boolean => nullable || field.type.nullable;
  return call(`.${field.name}`, [owner], field.type, (struct) => property(struct, field.name), { isNullable, name });
}

function operator(type: string, args: readonly Term[], context: Context): Term {
  const [first, ...rest] = args as [Term, ...Term[]];
  switch (type) {
    case 'OPERATOR_NOT':
      return not(first);
    case 'OPERATOR_IS_NULL':
      return isNull(first);
    case 'OPERATOR_IS_NOT_NULL':
      return isNotNull(first);
    case 'OPERATOR_COALESCE':
      return coalesce(args);
    case 'COMPARE_IN':
      return among(first, rest, context);
    case 'COMPARE_NOT_IN':
      return not(among(first, rest, context));
    case 'GROUPING_FUNCTION':
      return totalBits(args);
    case 'ARRAY_CONSTRUCTOR':
      return applyFunction('list_value', args, context);
    case 'ARRAY_EXTRACT':
      return applyFunction('array_extract', args, context);
    default:
      return refuse(inWords(type));
  }
}

/** The parser spells `interval 3 day` as `to_days(cast(trunc(cast(3 as double)) as integer))`. */
function countOf(node: ExpressionNode): ExpressionNode {
  const inner =
    node.class === 'CAST' && node.child.class === 'FUNCTION' && node.child.function_name === 'trunc'
      ? node.child.children[0]
      : node;
  return inner?.class === 'CAST' && inner.cast_type.id === 'DOUBLE' ? inner.child : node;
}

function functionCall(
  node: FunctionNode,
  bind: (node: ExpressionNode) => Term,
  bindOrder: (node: OrderNode) => Ordering,
  context: Context,
): Term {
  const name = node.function_name.toLowerCase();
  if (!['', 'main', 'pg_catalog'].includes(node.schema) || node.export_state)
    refuse(`the function ${node.schema}.${name}()`);
  if (node.children.some(({ alias }) => alias)) refuse(`named arguments of ${name}()`);
  const [, unit] = /^to_(year|quarter|month|week|day|hour|minute|second|millisecond|microsecond)s$/.exec(name) ?? [];
  const [first] = node.children;
  if (unit && first) {
    const count = bind(countOf(first));
    const isQuoted = count.kind === 'literal' && /^-?\d+$/.test(String(count.value));
    return interval(isQuoted ? whole(Number(count.value)) : count, unit as 'day');
  }
  const args = node.children.map(bind);
  const [filter, order] = [node.filter ? bind(node.filter) : undefined, node.order_bys.orders.map(bindOrder)];
  return AGGREGATES.has(name)
    ? aggregate({ name, args, isDistinct: node.distinct, filter, order }, context)
    : applyFunction(name, args, context);
}
