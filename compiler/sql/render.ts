import { CaseNode, ParensNode, RawNode, WhenNode } from 'kysely';
import { plainDigits } from '../../dsl/decimal-text.ts';
import { Problem } from '../diagnostics/problem.ts';
import { bare } from '../expression/call.ts';
import { armsOf } from '../expression/choose.ts';
import { isComparison, opposite } from '../expression/logic.ts';
import { BINDING, formOf } from '../functions/forms.ts';
import { asRoutineCall, type RoutineCall } from '../functions/routines.ts';
import { type Call, type Column, type Expr, isCall, isLiteral, type Literal } from '../terms/expr.ts';
import { isParameterName } from '../terms/lambdas.ts';
import { INT_LIMIT, is64Bit, NARROW_DECIMAL } from '../terms/types.ts';
import type { Dialect } from './dialect.ts';
import { identifier, keyword, list, type Sql, sql, text } from './tree.ts';

interface Rendered {
  readonly node: Sql;
  readonly binding: number;
}

const MOST_NODES = 2_000_000;

const atom = (node: Sql): Rendered => ({ node, binding: BINDING.atom });

function isStored(given: Expr): boolean {
  const expr = bare(given);
  if (expr.kind === 'variable') return !isParameterName(expr.name);
  return isCall(expr, 'field') || isCall(expr, 'cast') ? isStored(expr.args[0]) : expr.kind === 'column';
}

const isNewStruct = (expr: Expr | undefined): boolean => expr?.type.kind === 'struct' && bare(expr).kind !== 'column';

/** Of two operands, the column, if the other is a constant that is not null. */
function storedBesideConstant(args: readonly Expr[]): Expr | undefined {
  return args.some((arg) => bare(arg).kind === 'literal' && !isLiteral(bare(arg), null))
    ? args.find(isStored)
    : undefined;
}

/** Turns expressions into Kysely nodes. `resolve` says what a column is in the `select` being built. */
export class Renderer {
  #nodes = 0;

  constructor(
    private readonly dialect: Dialect,
    private readonly resolve: (column: Column, renderer: Renderer) => Rendered = () => atom(keyword('null')),
  ) {}

  node(expr: Expr, needed: number = BINDING.lambda): Sql {
    const { node, binding } = this.render(expr);
    return binding < needed ? ParensNode.create(node) : node;
  }

  /** `over` is the window of an aggregate. */
  render(expr: Expr, over?: Sql): Rendered {
    if (++this.#nodes > MOST_NODES)
      throw new Problem(
        'unsupported',
        'This expression is too large for SQL.',
        'Work out its parts in steps of their own, with add().',
      );
    switch (expr.kind) {
      case 'literal':
        return this.#literal(expr);
      case 'column':
        return this.resolve(expr.column, this);
      case 'variable':
        return atom(identifier(expr.name));
      case 'call': {
        const named = over ? undefined : asRoutineCall(expr, this.dialect.engine);
        return named ? this.#routine(expr, named) : this.#writtenOut(expr, over);
      }
    }
  }

  /** A value where its neighbours give it a type, so that a literal needs no cast. */
  untyped(expr: Expr, needed: number = BINDING.lambda): Sql {
    if (isLiteral(expr, null)) return keyword('null');
    return expr.kind === 'literal' && is64Bit(expr.type) && Math.abs(Number(expr.value)) < INT_LIMIT
      ? keyword(String(expr.value))
      : this.node(expr, needed);
  }

  #routine(call: Call, { routine, args, parameters, body }: RoutineCall): Rendered {
    const name = this.dialect.routineName?.(routine, parameters, this.#writtenOut(body()).node);
    if (name) return atom(sql`${keyword(name)}(${list(args.map((arg) => this.node(arg)))})`);
    const { node, binding } = this.#writtenOut(call);
    return { node: sql`/* ${keyword(routine.name)} */ ${node}`, binding };
  }

  #writtenOut(call: Call, over?: Sql): Rendered {
    if (call.name === 'present' || call.name === 'retype' || call.name === 'character')
      return this.render(call.args[0] as Expr);
    return call.name === 'case'
      ? this.#case(call)
      : (call.name === 'not' && this.#negation(bare(call.args[0] as Expr))) || this.#call(call, over);
  }

  #call(call: Call, over: Sql | undefined): Rendered {
    const name = this.dialect.standIns?.[call.name];
    const { fragments, holes, binding } = formOf(name ? { ...call, name } : call, this.dialect.engine);
    const compares = isComparison(call.name) || call.name === 'in' || call.name === 'same';
    const parts = holes.map((hole): Sql => {
      if (hole.kind === 'argument' && over && this.dialect.slicesStructsBadly && isNewStruct(call.args[hole.index]))
        return sql`[${this.node(call.args[hole.index] as Expr)}][1]`;
      if (hole.kind === 'argument')
        return compares
          ? this.#compared(call, hole.index, hole.binding)
          : this.node(call.args[hole.index] as Expr, hole.binding);
      if (hole.kind === 'over') return over ?? keyword('');
      if (hole.kind === 'raw') return keyword(hole.value);
      return hole.kind === 'type'
        ? this.dialect.type(hole.type)
        : hole.kind === 'text'
          ? text(hole.value)
          : identifier(hole.value);
    });
    return { node: RawNode.create(fragments, parts), binding };
  }

  /** A column that the engine would look up in its statistics becomes an expression, of which it has none. */
  #compared(comparison: Call, at: number, needed: number): Sql {
    const arg = comparison.args[at] as Expr;
    if (!this.dialect.misprunes?.(arg.type, comparison) || !isStored(arg)) return this.untyped(arg, needed);
    const column = this.node(arg, BINDING.atom);
    return arg.type.kind === 'double'
      ? sql`${column} + 0`
      : sql`${column} || cast('' as ${this.dialect.type(arg.type)})`;
  }

  #negation(inner: Expr): Rendered | undefined {
    const flipped = opposite(inner);
    if (flipped) return this.render(flipped);
    if (!isCall(inner, 'isNull') && !isCall(inner, 'same') && !isCall(inner, 'in')) return undefined;
    const { name, args } = inner as Call;
    const [subject, ...others] = args.map((arg, at) =>
      name === 'isNull' ? this.node(arg, BINDING.concat) : this.#compared(inner as Call, at, BINDING.concat),
    ) as [Sql, ...Sql[]];
    const column = name === 'same' && this.dialect.skipsDistinctNulls ? storedBesideConstant(args) : undefined;
    if (column) return atom(sql`(${subject} <> ${list(others)} or ${this.node(column, BINDING.concat)} is null)`);
    const node =
      name === 'isNull'
        ? sql`${subject} is not null`
        : name === 'same'
          ? sql`${subject} is distinct from ${list(others)}`
          : sql`${subject} not in (${list(others)})`;
    return { node, binding: BINDING.comparison };
  }

  #case(expr: Call): Rendered {
    const { arms, otherwise } = armsOf(expr);
    const subjects = new Set(
      arms.map(({ when }) => (isCall(when, 'eq') && when.args[1].kind === 'literal' ? bare(when.args[0]) : undefined)),
    );
    const [subject] = subjects.size === 1 && arms.length > 1 ? subjects : [];
    const value = (arm: Expr): Sql => (isLiteral(arm, null) ? keyword('null') : this.node(arm));
    const whens = arms.map(({ when, value: arm }) =>
      WhenNode.cloneWithResult(
        WhenNode.create(subject ? this.untyped((when as Call).args[1] as Expr) : this.node(when)),
        value(arm),
      ),
    );
    const node: CaseNode = {
      ...CaseNode.create(subject && this.node(subject)),
      when: whens,
      ...(isLiteral(otherwise, null) ? {} : { else: value(otherwise) }),
    };
    return atom(node);
  }

  #literal({ value, type }: Literal): Rendered {
    const cast = (node: Sql): Rendered => atom(sql`cast(${node} as ${this.dialect.type(type)})`);
    const number = (digits: string): Rendered => ({
      node: keyword(digits),
      binding: digits.startsWith('-') ? BINDING.sign : BINDING.atom,
    });
    if (value === null) return cast(keyword('null'));
    switch (type.kind) {
      case 'string':
        return atom(text(String(value)));
      case 'time':
        return cast(text(String(value)));
      case 'date':
        return atom(sql`date ${text(String(value))}`);
      case 'timestamp':
        return atom(this.dialect.timestamp(text(String(value))));
      case 'double':
        // Without an exponent, SQL would read a decimal.
        if (!Number.isFinite(value) || Object.is(value, -0))
          return cast(text(Object.is(value, -0) ? '-0.0' : String(value)));
        return number(String(value).includes('e') ? String(value) : `${value}e0`);
      case 'decimal': {
        const [whole, fraction = ''] = plainDigits(Number(value)).split('.');
        const digits = type.scale === 0 ? `${whole}` : `${whole}.${fraction.padEnd(type.scale, '0')}`;
        return type.scale === 0 || type.precision > NARROW_DECIMAL ? cast(text(digits)) : number(digits);
      }
      case 'boolean':
        return atom(keyword(String(value)));
      default: {
        // An engine reads the digits before the sign, so the least value of a type looks too wide for it.
        const isLeast = value === -INT_LIMIT || value === -(2n ** 63n);
        return isLeast
          ? cast(text(String(value)))
          : is64Bit(type) && Math.abs(Number(value)) < INT_LIMIT
            ? cast(keyword(String(value)))
            : number(String(value));
      }
    }
  }
}
