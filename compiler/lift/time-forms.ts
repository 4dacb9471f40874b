import { Problem } from '../diagnostics/problem.ts';
import { bare } from '../expression/call.ts';
import { isCondition } from '../expression/convert.ts';
import { type Expr, isCall, isLiteral } from '../terms/expr.ts';

// Times are compared as texts, so two that are written in different forms never compare as was meant.

const ISO = /^\d{4}-\d\d-\d\dT/;
const WITH_SPACE = /^\d{4}-\d\d-\d\d \d/;
/** Such as 31/01/2024, 2024/01/31, 20240131 and 2024-1-31. */
const OTHER_DAY = /^(?:\d\d?[-./]\d\d?[-./]\d\d|\d{4}[./]\d|\d{8}|\d{4}-(?:\d-|\d\d-\d(?!\d|$)))/;

/** The texts that an expression can be, if they are known. */
const textsOf = ({ type }: Expr): readonly string[] => (type.kind === 'string' && type.values) || [];

/** Whether `toISOString` wrote it, and its T has not been cut off. */
function isIsoText(expr: Expr): boolean {
  const inner = bare(expr);
  if (inner.type.kind === 'string' && inner.type.isIso) return true;
  if (isCall(inner, 'case'))
    return inner.args.every((arg, at) => isCondition(inner.args, at) || isLiteral(arg, null) || isIsoText(arg));
  if (isCall(inner, 'coalesce')) return inner.args.some(isIsoText);
  if (!isCall(inner, 'substring')) return false;
  const [text, start, count] = inner.args as [Expr, Expr, Expr?];
  return (
    isIsoText(text) &&
    start.kind === 'literal' &&
    start.value === 1 &&
    count?.kind === 'literal' &&
    Number(count.value) > 10
  );
}

function problemOf(time: Expr, other: Expr): Problem | undefined {
  const { kind } = time.type;
  const texts = textsOf(other);
  if (kind !== 'date' && kind !== 'timestamp') {
    const spaced = isIsoText(time) && texts.find((text) => WITH_SPACE.test(text));
    if (!spaced) return undefined;
    const hint = `Write it as toISOString() does: '${spaced.replace(' ', 'T')}'.`;
    return new Problem('wrongType', `This compares a text from toISOString() with "${spaced}", which has no T.`, hint);
  }
  const text = texts.find((each) => ISO.test(each) || OTHER_DAY.test(each));
  if (text === undefined && !isIsoText(other)) return undefined;
  const form = kind === 'date' ? '2024-01-31' : '2024-01-31 10:30:00';
  const cut = kind === 'date' ? '.slice(0, 10)' : ".slice(0, 19).replace('T', ' ')";
  const inUtc = text !== undefined && /^[\d-]{10}T[\d:.]+Z?$/.test(text);
  const own = inUtc ? text.replace('T', ' ').replace(/(?:\.0*|(\.\d*?)0*)?Z?$/, '$1') : form;
  return new Problem(
    'wrongType',
    `This compares a ${kind}, which is written as ${form}, with ${text === undefined ? 'a text from toISOString()' : `"${text}"`}.`,
    `Write it as '${kind === 'date' ? own.slice(0, 10) : own}'. Of a Date, that is toISOString()${cut}.`,
  );
}

export function requireOneForm(a: Expr, b: Expr): void {
  const problem = problemOf(a, b) ?? problemOf(b, a);
  if (problem) throw problem;
}
