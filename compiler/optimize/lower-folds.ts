import type { DataType } from '../../dsl/data-type.ts';
import type { EngineKind } from '../engine-kind.ts';
import { call, callAs, present } from '../expression/call.ts';
import { armsOf, choose, coalesce } from '../expression/choose.ts';
import { convert, fieldOf, isCondition, lambdaOf } from '../expression/convert.ts';
import { constant } from '../expression/literals.ts';
import { compare, same } from '../expression/logic.ts';
import { rewriter, substituting } from '../expression/rewrite.ts';
import { wordAt } from '../functions/entry.ts';
import { combine } from '../lift/arithmetic.ts';
import { concat } from '../lift/operands.ts';
import { DIALECTS } from '../sql/dialects.ts';
import type { Call, Expr, Variable } from '../terms/expr.ts';
import { callNode, isCall, isLiteral, literal, variable } from '../terms/expr.ts';
import { DOUBLE, isWhole, LONG, sameStorage } from '../terms/types.ts';
import { visitAll } from '../terms/visit.ts';

// A fold keeps only the state that is used. Counters get a formula, and what only adds up becomes a `map`.

interface Part {
  readonly name: string;
  readonly type: DataType;
  readonly start: Expr;
  readonly next: Expr;
}

/** Each of them repeats the loop's work, so more than this stay in one fold. */
const MOST_MAPS = 2;

/** Makes a function that gives the folds of these expressions the form in which they are run. */
export function loweringFolds(roots: readonly Expr[], engine: EngineKind): (expr: Expr) => Expr {
  const used = new Map<Expr, Set<string>>();
  for (const node of visitAll(roots, true))
    if (isCall(node, 'field') && isCall(node.args[0], 'fold'))
      used.set(node.args[0], (used.get(node.args[0]) ?? new Set<string>()).add(wordAt(node, 1)));
  if (used.size === 0) return (expr) => expr;
  const lowered = new Map<Expr, ReadonlyMap<string, Expr>>();
  return rewriter((expr, rewrite) => {
    if (!isCall(expr, 'field') || !isCall(expr.args[0], 'fold')) return undefined;
    const fold = expr.args[0];
    const results = lowered.get(fold) ?? lower(fold, used.get(fold) as Set<string>, rewrite, engine);
    lowered.set(fold, results);
    return results.get(wordAt(expr, 1));
  });
}

function lower(
  fold: Call,
  used: ReadonlySet<string>,
  rewrite: (expr: Expr) => Expr,
  engine: EngineKind,
): Map<string, Expr> {
  const [given, start, lambda] = fold.args as [Expr, Expr, Call];
  const [state, item, step] = lambda.args as [Variable, Variable, Expr];
  const live = new Set(used);
  for (const name of live) for (const read of fieldsRead(fieldOf(step, name), state)) live.add(read);
  const parts = [...live].sort().map((name) => ({
    name,
    type: fieldOf(state, name).type,
    start: rewrite(fieldOf(start, name)),
    next: rewrite(fieldOf(step, name)),
  }));
  const array = rewrite(given);
  const formulas = new Map(
    parts.flatMap((part) => {
      const formula = formulaOf(part, fieldOf(state, part.name));
      return formula ? [[part.name, formula] as const] : [];
    }),
  );
  const isCounted = isCall(array, 'countBelow');
  const turns = isCounted
    ? callAs('greatest', [array.args[0], constant(0)], array.args[0].type)
    : call('arrayLength', array);
  const results = new Map([...formulas].map(([name, formula]) => [name, formula(turns)]));

  const source = isCounted || formulas.size === 0 ? array : call('withIndexes', array);
  const element = source === array ? item : variable(item.name, elementType(source));
  const plain = substituting(state.name, (expr) => {
    if (expr === item) return source === array ? item : fieldOf(element, 'element');
    const formula = isCall(expr, 'field') && expr.args[0] === state && formulas.get(wordAt(expr, 1));
    return formula ? formula(source === array ? item : fieldOf(element, 'at')) : undefined;
  });
  const others = parts.filter(({ name }) => !formulas.has(name)).map((part) => ({ ...part, next: plain(part.next) }));
  const mapped = others.map((part) => {
    const gain = gainOf(part, part.next, state);
    return gain ? total(part, source, element, gain) : extremeOf(part, source, [state, element]);
  });
  if (others.length <= MOST_MAPS && mapped.every((result) => result !== undefined))
    for (const [at, { name }] of others.entries()) results.set(name, mapped[at] as Expr);
  else {
    const folded = foldOf(others, source, [state, element], engine);
    for (const { name } of others) results.set(name, fieldOf(folded, name));
  }
  return results;
}

const elementType = ({ type }: Expr): DataType => (type.kind === 'array' ? type.element : type);

function fieldsRead(root: Expr, state: Variable): Set<string> {
  const names = new Set<string>();
  substituting(state.name, (expr) => {
    if (isCall(expr, 'field') && expr.args[0] === state) names.add(wordAt(expr, 1));
    return undefined;
  })(root);
  return names;
}

/** The value after a number of turns, of a part that counts or that flips. */
function formulaOf({ start, next, type }: Part, now: Expr): ((turns: Expr) => Expr) | undefined {
  const value = present(start);
  if (next === now) return () => value;
  if (isCall(next, 'not') && next.args[0] === now)
    return (turns) => same(value, compare('eq', call('remainder', turns, constant(2)), constant(0)));
  const sum = withoutCasts(next);
  const isCounter = (isCall(sum, 'add') || isCall(sum, 'subtract')) && withoutCasts(sum.args[0]) === now;
  if (!isCounter || !isWhole(type) || sum.args[1].kind !== 'literal') return undefined;
  return (turns) => {
    const moved = combine(sum.name === 'add' ? '+' : '-', value, combine('*', turns, sum.args[1]));
    return callAs(sameStorage(moved.type, type) ? 'retype' : 'cast', [moved], type);
  };
}

function withoutCasts(expr: Expr): Expr {
  const isCast = isCall(expr, 'cast') || isCall(expr, 'retype') || isCall(expr, 'present');
  return isCast && (isWhole(expr.args[0].type) || sameStorage(expr.type, expr.args[0].type))
    ? withoutCasts(expr.args[0])
    : expr;
}

/** What a turn adds to a sum, a text or an array, if that does not depend on the state. */
function gainOf(part: Part, given: Expr, state: Variable, seen = new Map<Expr, Expr | undefined>()): Expr | undefined {
  const { type } = part;
  // Doubles that are not whole must be added in order, from the first.
  const isSum = isWhole(type) || (type.kind === 'double' && type.places === 0 && isLiteral(part.start, 0));
  if (!isSum && type.kind !== 'string' && type.kind !== 'array') return undefined;
  const gainType = isSum ? (isWhole(type) ? LONG : DOUBLE) : type;
  const isFree = (expr: Expr): boolean => fieldsRead(expr, state).size === 0;
  const inner = (expr: Expr): Expr | undefined => {
    if (!seen.has(expr)) seen.set(expr, gainOf(part, expr, state, seen));
    return seen.get(expr);
  };
  const next = withoutCasts(given);
  if (next === fieldOf(state, part.name))
    return type.kind === 'array' ? callAs('array', [], type) : constant(isSum ? 0 : '');
  if (isCall(next, 'case')) {
    const args = next.args.map((arg, at) =>
      isCondition(next.args, at) ? (isFree(arg) ? arg : undefined) : inner(arg),
    );
    if (args.includes(undefined)) return undefined;
    const { arms, otherwise } = armsOf({ ...next, args: args as Expr[] });
    return choose(arms, otherwise, gainType);
  }
  const joins = isSum ? isCall(next, 'add') : isCall(next, type.kind === 'array' ? 'concatArrays' : 'concat');
  const [first, ...added] = joins ? (next as Call).args : [];
  const before = first && added.every(isFree) ? inner(first) : undefined;
  if (!before) return undefined;
  const isNothing = before.kind === 'literal' ? !before.value : isCall(before, 'array') && before.args.length === 0;
  const pieces = isNothing ? added : [before, ...added];
  return pieces.length === 1 ? pieces[0] : callAs((next as Call).name, pieces, gainType);
}

function total({ start, type }: Part, source: Expr, element: Variable, gain: Expr): Expr {
  const gains = call('mapArray', source, lambdaOf(element, gain));
  const first = present(start);
  if (type.kind === 'string') return concat([first, call('joinArray', gains, constant(''))]);
  if (type.kind === 'array') {
    const added = convert(call('flattenArray', gains), type);
    return isCall(first, 'array') && first.args.length === 0
      ? callAs('retype', [added], type)
      : callAs('concatArrays', [first, added], type);
  }
  const sum = callAs('sumElements', [gains], isWhole(type) ? LONG : type);
  const all = isLiteral(first, 0) ? sum : callAs('add', [first, sum], sum.type);
  return callAs(sameStorage(all.type, type) ? 'retype' : 'cast', [all], type);
}

/** Of a whole number that each turn makes the greater, or the lesser, of itself and another. */
function extremeOf(part: Part, source: Expr, [state, element]: [Variable, Variable]): Expr | undefined {
  const { type } = part;
  const next = withoutCasts(part.next);
  if (!isWhole(type) || (!isCall(next, 'greatest') && !isCall(next, 'least'))) return undefined;
  const [other, ...rest] = next.args.filter((arg) => withoutCasts(arg) !== fieldOf(state, part.name));
  if (next.args.length !== 2 || !other || rest.length > 0 || fieldsRead(other, state).size > 0) return undefined;
  const values = other === element ? source : call('mapArray', source, lambdaOf(element, other));
  const found = call(next.name === 'greatest' ? 'greatestElement' : 'leastElement', values);
  const start = convert(present(part.start), type);
  return callAs(next.name, [start, coalesce([convert(found, type), start], type)], type);
}

/** DuckDB's state has the type of the elements, so there each of the two has room for the other. */
function foldOf(parts: readonly Part[], source: Expr, [state, item]: [Variable, Variable], engine: EngineKind): Expr {
  const { foldsElementType: isWrapped, typesStructs } = DIALECTS[engine];
  const fields = [
    ...parts.map(({ name, type }) => ({ name, type })),
    ...(isWrapped ? [{ name: 'item', type: item.type }] : []),
  ];
  const type: DataType = { kind: 'struct', fields, nullable: false };
  const struct = (values: readonly Expr[], element: Expr = literal(null, item.type)): Expr => {
    const made = callAs('struct', isWrapped ? [...values, element] : values, type);
    return typesStructs ? made : callAs('exactly', [made], type);
  };
  const [kept, element] = [variable(state.name, type), isWrapped ? variable(item.name, type) : item];
  const renamed = substituting(state.name, (expr) =>
    expr === state ? kept : expr === item && isWrapped ? fieldOf(element, 'item') : undefined,
  );
  const array = isWrapped
    ? call(
        'mapArray',
        source,
        lambdaOf(
          item,
          struct(
            parts.map((part) => literal(null, part.type)),
            item,
          ),
        ),
      )
    : source;
  const step = callNode('lambda', [kept, element, struct(parts.map(({ next }) => renamed(next)))], type);
  return callAs('reduce', [array, struct(parts.map(({ start }) => start)), step], type);
}
