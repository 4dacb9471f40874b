// The last rewriting of expressions before they are printed: each engine gets the forms that it runs best.
import type { EngineKind } from '../engine-kind.ts';
import { ISO_FORMATS } from '../functions/date-shortcuts.ts';
import { wordAt } from '../functions/entry.ts';
import { type Call, type Expr, isCall, isLiteral } from '../terms/expr.ts';
import { freeNames } from '../terms/lambdas.ts';
import { isWhole, NARROW_DECIMAL, placesOf, wholeDigits } from '../terms/types.ts';
import { bare, call, callAs, present } from './call.ts';
import { readingJsonOnce } from './json-paths.ts';
import { constant } from './literals.ts';
import { asTable } from './lookup-tables.ts';
import { rewriter, withArgs } from './rewrite.ts';

/** Gives a call in a better form, or nothing. Its arguments have theirs already. */
type Improvement = (expr: Call) => Expr | undefined;

interface OwnForms {
  /** The argument of `either` that the engine takes. */
  readonly side: 0 | 1;
  readonly improvements: readonly Improvement[];
  readonly readsJsonOnce?: true;
}

const OWN_FORMS: Record<EngineKind, OwnForms> = {
  duckdb: {
    side: 0,
    improvements: [asTable, asStrftime, asShortIsoTime, asNarrowQuotient, asHasElement, asExtremeElement],
    readsJsonOnce: true,
  },
  trino: { side: 1, improvements: [] },
  spark: { side: 1, improvements: [] },
};

/** A value that DuckDB computes as `own`, and the other engines as `common`. */
export const either = (own: Expr, common: Expr): Expr => callAs('either', [own, common], common.type);

/** Makes a function that gives these expressions the engine's own forms. */
export function inOwnForms(roots: readonly Expr[], engine: EngineKind): (expr: Expr) => Expr {
  const { side, improvements, readsJsonOnce } = OWN_FORMS[engine];
  const improve = rewriter((expr, rewrite) => {
    if (expr.kind !== 'call') return expr;
    if (expr.name === 'either') return rewrite(expr.args[side] as Expr);
    const plain = withArgs(expr, expr.args.map(rewrite), expr.guard && rewrite(expr.guard));
    if (plain.kind === 'call')
      for (const improvement of improvements) {
        const better = improvement(plain);
        if (better) return expr.type.nullable ? better : present(better);
      }
    return plain;
  });
  if (!readsJsonOnce) return improve;
  const once = readingJsonOnce(roots.map(improve));
  return (expr) => once(improve(expr));
}

const STRFTIME: Readonly<Record<string, string>> = {
  year4: '%Y',
  month2: '%m',
  month1: '%-m',
  day2: '%d',
  day1: '%-d',
  hour2: '%H',
  hour1: '%-H',
  minute2: '%M',
  second2: '%S',
  microsecond6: '%f',
};

/** The time of which this is a part in digits, and the code for those. */
function timeDigits(text: Expr): { time: Expr; code: string } | undefined {
  const isPadded = isCall(text, 'padStart') && text.args[1].kind === 'literal' && isLiteral(text.args[2] as Expr, '0');
  const digits = isPadded ? text.args[0] : text;
  const part = isCall(digits, 'toText') ? digits.args[0] : digits;
  if (!isCall(part, 'datePart')) return undefined;
  const [time] = part.args;
  const code = STRFTIME[wordAt(part, 1) + (isPadded ? wordAt(text, 1) : 1)];
  // A day that is counted out, as those of a `Date` are, may lie before the year 0, where the two pad differently.
  return code && !(code === '%Y' && isCall(time, 'dayOfEpoch')) ? { time, code } : undefined;
}

/** Parts of one time, with constants between them, as `formatTime` has. */
function asStrftime({ name, args }: Call): Expr | undefined {
  if (name !== 'concat') return undefined;
  const parts = args.map(timeDigits);
  const [time, ...others] = new Set(parts.flatMap((part) => part?.time ?? []));
  if (!time || others.length > 0 || args.some((arg, at) => !parts[at] && (arg.kind !== 'literal' || !arg.value)))
    return undefined;
  const format = args.map((arg, at) =>
    arg.kind === 'literal' ? String(arg.value).replaceAll('%', '%%') : parts[at]?.code,
  );
  return call('strftime', time, constant(format.join('')));
}

/** `toISOString().slice(0, 10)` writes no more than it keeps. */
function asShortIsoTime({ name, args: [text, start, count] }: Call): Expr | undefined {
  if (name !== 'substring' || count?.kind !== 'literal' || !isLiteral(start as Expr, 1)) return undefined;
  const iso = isCall(text as Expr, 'retype') ? (text as Call).args[0] : text;
  const isShorter = iso && isCall(iso, 'isoTime') && Number(count.value) < Number(wordAt(iso, 1));
  return isShorter && String(count.value) in ISO_FORMATS
    ? callAs('isoTime', [iso.args[0], count], iso.type, iso.guard)
    : undefined;
}

/** DuckDB divides in 64 bits twenty times as fast as in 128. */
function asNarrowQuotient({ name, args, type, guard }: Call): Expr | undefined {
  if (name !== 'roundedQuotient' || (placesOf(type) ?? 0) >= NARROW_DECIMAL) return undefined;
  const sides = args.filter((side) => isCall(side, 'scaledToWhole'));
  const fits = (side: Call & { args: readonly [Expr, ...Expr[]] }): boolean => {
    const [{ type: own }] = side.args;
    return wholeDigits(own) + (placesOf(own) ?? 0) + Number(wordAt(side, 1)) <= NARROW_DECIMAL;
  };
  return sides.length === 2 && sides.every(fits)
    ? callAs(
        'narrowQuotient',
        [...sides.map((side) => side.args[0]), ...sides.map((side) => side.args[1])],
        type,
        guard,
      )
    : undefined;
}

/** `includes`, with no lambda. */
function asHasElement({ name, args: [array, lambda] }: Call): Expr | undefined {
  if (name !== 'anyElement' || !array || !lambda || !isCall(lambda, 'lambda')) return undefined;
  const [item, test] = lambda.args;
  if (item.kind !== 'variable' || !isCall(test, 'eq') || test.args[0] !== item || test.type.nullable) return undefined;
  const sought = test.args[1];
  const areAlike = [
    (kind: Expr): boolean => kind.type.kind === 'string',
    (kind: Expr): boolean => isWhole(kind.type),
  ].some((is) => is(item) && is(sought));
  return areAlike && !freeNames(sought).includes(item.name) ? call('hasElement', array, sought) : undefined;
}

/** `Math.max(...array)`, with no sorting. Of doubles, a sort also settles which zero it is. */
function asExtremeElement({ name, args: [array, index] }: Call): Expr | undefined {
  const sorted = name === 'element' && array ? bare(array) : undefined;
  if (!sorted || !isCall(sorted, 'sortArray') || index?.kind !== 'literal' || Math.abs(Number(index.value)) !== 1)
    return undefined;
  const { type } = sorted;
  return type.kind === 'array' && type.element.kind !== 'double'
    ? call(Number(index.value) < 0 ? 'greatestElement' : 'leastElement', sorted.args[0])
    : undefined;
}
