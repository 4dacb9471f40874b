// A lookup in a constant table is a chain of comparisons, which an engine makes one by one, each for all rows that are left.
import { type Call, type Expr, isCall, isLiteral, type Literal } from '../terms/expr.ts';
import { BOOLEAN, isWhole, withNullable } from '../terms/types.ts';
import { bare, call, callAs } from './call.ts';
import { armsOf, coalesce, ifElse } from './choose.ts';
import { convert } from './convert.ts';
import { and, isAmong, isNull, not, or } from './logic.ts';

/** Fewer comparisons are as quick, and are read more easily. */
const LEAST_KEYS = 12;

interface KeyTest {
  readonly subject: Expr;
  readonly key: Literal;
}

function asKeyTest(test: Expr): KeyTest | undefined {
  if (!isCall(test, 'eq') && !isCall(test, 'same')) return undefined;
  const [subject, key] = test.args;
  const areAlike =
    subject.type.kind === 'string' ? key.type.kind === 'string' : isWhole(subject.type) && isWhole(key.type);
  return key.kind === 'literal' && key.value !== null && areAlike ? { subject, key } : undefined;
}

/** The keys for which the first of these tests ask, if they are many, and of one subject. */
function leadingKeys(tests: readonly Expr[]): { subject: Expr; keys: Literal[] } | undefined {
  const subject = tests[0] && asKeyTest(tests[0])?.subject;
  const keys: Literal[] = [];
  for (const test of tests) {
    const found = asKeyTest(test);
    if (!found || found.subject !== subject) break;
    keys.push(found.key);
  }
  return subject && keys.length >= LEAST_KEYS ? { subject, keys } : undefined;
}

/** A long `case` of constants as a search of a list, and a long chain of `or` or `and` as `in`. */
export function asTable(expr: Call): Expr | undefined {
  if (expr.args.length < LEAST_KEYS) return undefined;
  if (expr.name === 'case') return asSearch(expr);
  if (expr.name !== 'or' && expr.name !== 'and') return undefined;
  const tests = expr.name === 'or' ? expr.args : expr.args.map(not);
  const from = tests.findIndex(asKeyTest);
  const found = from === -1 ? undefined : leadingKeys(tests.slice(from));
  if (!found) return undefined;
  const { subject, keys } = found;
  const replaced = tests.slice(from, from + keys.length);
  if (new Set(replaced.map(({ type }) => type.nullable)).size > 1) return undefined;
  const isKey = replaced[0]?.type.nullable ? callAs('in', [subject, ...keys], BOOLEAN) : isAmong(subject, keys);
  const terms = expr.args.toSpliced(from, keys.length, expr.name === 'or' ? isKey : not(isKey));
  return (expr.name === 'or' ? or : and)(...terms);
}

function asSearch(expr: Call): Expr | undefined {
  const { arms, otherwise } = armsOf(expr);
  const { subject, keys = [] } = leadingKeys(arms.map(({ when }) => when)) ?? {};
  if (!subject || keys.length < arms.length || arms.some(({ value }) => value.kind !== 'literal')) return undefined;
  // Of two arms for one key the first counts.
  const table = new Map(
    keys.map((key, at) => [String(key.value), { key, value: arms[at]?.value as Expr }] as const).reverse(),
  );
  const entries = [...table.values()].reverse();
  const values = entries.map(({ value }) => convert(value, expr.type));
  const hasNull = values.some((value) => isLiteral(value, null));
  const place = call('placeAmong', bare(subject), ...entries.map(({ key }) => key));
  const list = callAs('array', values, { kind: 'array', element: withNullable(expr.type, hasNull), nullable: false });
  const value = call('element', list, place);
  return hasNull ? ifElse(isNull(place), otherwise, value, expr.type) : coalesce([value, otherwise], expr.type);
}
