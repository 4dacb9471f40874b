import { call } from '../../expression/call.ts';
import { type Arm, choose, coalesce, ifElse } from '../../expression/choose.ts';
import { fieldOf, mapElements } from '../../expression/convert.ts';
import { constant } from '../../expression/literals.ts';
import { compare, isAmong } from '../../expression/logic.ts';
import type { Expr } from '../../terms/expr.ts';
import { STRING } from '../../terms/types.ts';
import { combine } from '../arithmetic.ts';
import type { Lifter } from '../lifter.ts';
import { concat } from '../operands.ts';
import { atLeastZero, plusOne } from './positions.ts';
import { lengthOf, substring } from './strings.ts';

// A replacement that the engine must search, as JavaScript does, for `$$`, `$&`, `$1` and their like.

/** What those stand for. */
interface Found {
  readonly match: Expr;
  readonly before: Expr;
  readonly after: Expr;
  /** A group has no text if no engine could tell it. */
  readonly captures?: readonly { readonly name?: string | null | undefined; readonly text: Expr | undefined }[];
}

const pattern = (source: string): Expr[] => [constant(source), constant('')];
const is = (text: Expr, value: string): Expr => compare('eq', text, constant(value));
const joined = (texts: Expr, between: Expr = constant('')): Expr => call('joinArray', texts, between);

export function around(text: Expr, start: Expr, match: Expr): Found {
  const at = atLeastZero(start);
  return {
    match,
    before: substring(text, constant(1), at),
    after: substring(text, plusOne(combine('+', at, lengthOf(match)))),
  };
}

function numberCodes(number: number): string[] {
  return number < 10 ? [`$0${number}`, `$${number}`] : [`$${number}`];
}

export function expanded(lifter: Lifter, replacement: Expr, { match, before, after, captures = [] }: Found): Expr {
  const isNamed = captures.some(({ name }) => name);
  // Of two numbers the longer is tried first.
  const numbers = captures.flatMap((_, at) => numberCodes(at + 1)).reverse();
  const special = `\\$(?:${["[$&`']", ...numbers.map((code) => code.slice(1)), ...(isNamed ? ['<[^>]*>'] : [])].join('|')})`;
  const groups = captures.map(({ name, text }, at) => ({
    text,
    codes: [...numberCodes(at + 1), ...(name ? [`$<${name}>`] : [])].map(constant),
  }));
  for (const { codes } of groups.filter(({ text }) => !text))
    for (const code of codes)
      lifter.failWhen(
        call('contains', replacement, code),
        'A replacement from a row names a group that is in a lookaround, or is an optional part of a repetition',
      );
  const meaning = (piece: Expr): Expr => {
    const arms: Arm<Expr>[] = [
      ...Object.entries({ $$: constant('$'), '$&': match, '$`': before, "$'": after }).map(([code, value]) => ({
        when: is(piece, code),
        value,
      })),
      ...groups.flatMap(({ codes, text }) =>
        text ? { when: isAmong(piece, codes), value: coalesce([text, constant('')], STRING) } : [],
      ),
      ...(isNamed ? [{ when: call('startsWith', piece, constant('$<')), value: constant('') }] : []),
    ];
    return choose(arms, piece, STRING);
  };
  const pieces = call('extractAll', replacement, ...pattern(`${special}|\\$|[^$]+`), constant(0));
  const value = joined(mapElements(pieces, meaning));
  return ifElse(call('contains', replacement, constant('$')), value, replacement, STRING);
}

/** `replaceAll` of a text, by one that is inserted as it is. */
export function replaceEach(text: Expr, needle: Expr, inserted: Expr): Expr {
  const last = ifElse(is(text, ''), constant(''), inserted, STRING);
  const between = concat([inserted, joined(call('characters', text), inserted), last]);
  return ifElse(is(needle, ''), between, call('replaceAll', text, needle, inserted), STRING);
}

export function replaceEachByRow(lifter: Lifter, text: Expr, needle: Expr, replacement: Expr): Expr {
  // No text holds its own digest.
  const mark = concat([constant('<'), call('hash', text, constant('md5')), constant('>')]);
  const parts = call('split', replaceEach(text, needle, mark), mark);
  const afterMatch = (each: Expr): Expr => {
    const [part, at] = [fieldOf(each, 'element'), fieldOf(each, 'at')];
    const before = joined(call('sliceArray', parts, constant(1), at), needle);
    const inserted = expanded(lifter, replacement, { ...around(text, lengthOf(before), needle), before });
    return ifElse(compare('eq', at, constant(0)), part, concat([inserted, part]), STRING);
  };
  const value = joined(mapElements(call('withIndexes', parts), afterMatch));
  const plain = replaceEach(text, needle, replacement);
  return ifElse(call('contains', replacement, constant('$')), value, plain, STRING);
}
