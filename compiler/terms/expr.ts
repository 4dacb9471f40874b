import type { DataType } from '../../dsl/data-type.ts';
import type { Span } from '../diagnostics/place.ts';
import { spend } from './budget.ts';
import { noteDepth } from './depth.ts';

/** A column is its id. Its name is only a suggestion for the SQL. */
export interface Column {
  readonly id: number;
  readonly name: string;
  readonly type: DataType;
  /** On the optional side of an outer join: the column that is null just when the side is missing. */
  readonly matchMarker?: Column;
  /** What the record that declared it says of it. */
  readonly description?: string | undefined;
}

/** `functions/table.ts` adds the name of each of its entries. */
// biome-ignore lint/suspicious/noEmptyInterface: it is filled by declaration merging.
export interface KnownFunctions {}

export type FunctionName = keyof KnownFunctions;

export type Scalar = string | number | bigint | boolean | null;

interface Node {
  readonly id: number;
  readonly type: DataType;
}

export interface Literal extends Node {
  readonly kind: 'literal';
  readonly value: Scalar;
}

export interface ColumnRef extends Node {
  readonly kind: 'column';
  readonly column: Column;
}

/** A name that SQL resolves: a lambda's parameter, or a column of a source before it is converted. */
export interface Variable extends Node {
  readonly kind: 'variable';
  readonly name: string;
}

export interface Call extends Node {
  readonly kind: 'call';
  readonly name: FunctionName;
  readonly args: readonly Expr[];
  /** For a call that can fail: the condition under which JavaScript would have made it. */
  readonly guard?: Expr;
}

/**
 * A typed expression with SQL's meaning, nulls included. Equal expressions are one object, so
 * comparing is `===` and sharing is visible.
 */
export type Expr = Literal | ColumnRef | Variable | Call;

/** A name for long SQL, and one line on what it computes. */
export interface Routine {
  /** A bare word in SQL. It begins with `js_` or `exact_`, as no function of an engine does. */
  readonly name: string;
  readonly about: string;
  readonly parameters?: readonly string[];
}

/** What an expression was in the user's code. It has no bearing on meaning. */
export interface Origin {
  name?: string;
  span?: Span;
  /** It is the result of a routine, which consists of the calls with these origins. */
  routine?: Routine & { readonly parts: ReadonlySet<Origin> };
}

let lastId = 0;

/** The expressions of one job. They are freed with its plan. */
export interface ExpressionPool {
  readonly interned: Map<string, Expr>;
  readonly origins: Map<Expr, Origin>;
  /** The literals of plain values, which are asked for too often to work out their types each time. */
  readonly constants: Map<Scalar, Literal>;
}

export let pool: ExpressionPool;
newExpressionPool();

/** Expressions are made in this one from now on. */
export function newExpressionPool(): ExpressionPool {
  pool = { interned: new Map(), origins: new Map(), constants: new Map() };
  return pool;
}

/** Runs synchronous work that builds on the expressions of an earlier pool. */
export function inExpressionPool<T>(earlier: ExpressionPool, work: () => T): T {
  const outer = pool;
  pool = earlier;
  try {
    return work();
  } finally {
    pool = outer;
  }
}

export function originOf(expr: Expr): Origin {
  const origin = pool.origins.get(expr) ?? {};
  pool.origins.set(expr, origin);
  return origin;
}

export function inheritOrigin(from: Expr, to: Expr): void {
  const origin = pool.origins.get(from);
  if (origin && !pool.origins.has(to)) pool.origins.set(to, origin);
}

export function newColumn(name: string, type: DataType): Column {
  return { id: ++lastId, name, type };
}

export function literal(value: Scalar, type: DataType): Literal {
  const text = Object.is(value, -0) ? '-0' : `${typeof value}${value}`;
  const nullable = value === null;
  return intern(`=${text}`, { kind: 'literal', value, type: { ...type, nullable } });
}

export function ref(column: Column): ColumnRef {
  return intern(`#${column.id}/${column.matchMarker?.id}`, { kind: 'column', column, type: column.type });
}

export function variable(name: string, type: DataType): Variable {
  return intern(`$${name}`, { kind: 'variable', name, type });
}

/** Makes a call as given. `call` and the logic functions work out its type, and simplify it. */
export function callNode(name: FunctionName, args: readonly Expr[], type: DataType, guard?: Expr): Call {
  return intern(`${name}(${args.map((arg) => arg.id).join()})${guard?.id}`, {
    kind: 'call',
    name,
    args,
    type,
    ...(guard ? { guard } : {}),
  });
}

export function isCall<Name extends FunctionName>(
  expr: Expr,
  name: Name,
): expr is Call & { readonly name: Name; readonly args: readonly [Expr, Expr, ...Expr[]] } {
  return expr.kind === 'call' && expr.name === name;
}

export function isLiteral(expr: Expr, value: Scalar): boolean {
  return expr.kind === 'literal' && expr.value === value;
}

const typeKeys = new WeakMap<DataType, string>();

function typeKey(type: DataType): string {
  const head = type.kind + (type.nullable ? '?' : '!');
  switch (type.kind) {
    case 'decimal':
      return `${head}${type.precision},${type.scale}`;
    case 'double':
      return `${head}${type.max},${type.places}`;
    case 'int':
    case 'long':
    case 'bigint':
      return head + type.max;
    case 'map':
      return `${head}[${typeKey(type.value)}]`;
    case 'array':
      return `${head}[${typeKey(type.element)}]`;
    case 'string':
    case 'struct': {
      if (type.kind === 'string' && !type.values) return head;
      const key =
        typeKeys.get(type) ??
        head +
          (type.kind === 'struct' && type.isUnordered ? '~' : '') +
          JSON.stringify(
            type.kind === 'string' ? type.values : type.fields.map((field) => [field.name, typeKey(field.type)]),
          );
      typeKeys.set(type, key);
      return key;
    }
    default:
      return head;
  }
}

function intern<T extends Expr>(key: string, node: Omit<T, 'id'>): T {
  spend();
  const fullKey = `${typeKey(node.type)} ${key}`;
  let expr = pool.interned.get(fullKey);
  if (!expr) {
    expr = Object.assign(node, { id: ++lastId }) as unknown as Expr;
    pool.interned.set(fullKey, expr);
    if (expr.kind === 'call') noteDepth(expr, expr.args);
  }
  return expr as T;
}
