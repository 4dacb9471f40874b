import { expandingLetters } from '../functions/letter-case.ts';
import { type Call, type Expr, isCall } from '../terms/expr.ts';
import { visitAll } from '../terms/visit.ts';
import { bare, call } from './call.ts';
import { constant } from './literals.ts';
import { rewriter } from './rewrite.ts';

// A text whose case is changed only to compare it with ASCII needs few of JavaScript's rules, or none.

const WHOLE = ['eq', 'ne', 'same', 'in'];
const PART = ['contains', 'startsWith', 'endsWith'];

const isChange = (expr: Expr): expr is Call => isCall(expr, 'toUpperCase') || isCall(expr, 'toLowerCase');
const isAscii = (expr: Expr): boolean => expr.kind === 'literal' && /^[ -~]*$/.test(String(expr.value));
const wordsOf = ({ args }: Call): string[] => args.flatMap((arg) => (arg.kind === 'literal' ? String(arg.value) : []));

/** Whether one can be laid over the other, at least in part. */
function overlaps(a: string, b: string): boolean {
  const runsInto = (first: string, second: string): boolean =>
    [...first].some((_, at) => first.startsWith(second, at) || second.startsWith(first.slice(at)));
  return runsInto(a, b) || runsInto(b, a);
}

function forComparisons(change: Call, text: Expr, comparisons: readonly Call[]): Expr {
  const direction = change.name === 'toUpperCase' ? 'upper' : 'lower';
  const matters = (changed: string): boolean =>
    comparisons.some((comparison) =>
      wordsOf(comparison).some((word) => {
        // Two engines make a plain i of İ.
        if (direction === 'lower') return word.includes('i');
        return PART.includes(comparison.name) ? overlaps(word, changed) : word.includes(changed);
      }),
    );
  const mended = expandingLetters(direction)
    .filter(([, changed]) => matters(changed))
    .reduce((inner, pair) => call('replaceAll', inner, ...pair.map(constant)), text);
  return call(direction, mended);
}

/** Makes a function that shortens such changes of case, in these expressions. */
export function shorteningCase(roots: readonly Expr[]): (expr: Expr) => Expr {
  const users = new Map<Expr, Call[]>();
  for (const node of visitAll(roots, true))
    if (node.kind === 'call' && node.name !== 'present')
      for (const arg of node.args.map(bare).filter(isChange)) users.set(arg, [...(users.get(arg) ?? []), node]);
  for (const root of roots) users.delete(bare(root));
  if (users.size === 0) return (expr) => expr;
  return rewriter((expr, rewrite) => {
    const comparisons = users.get(expr);
    const compares = ({ name, args }: Call): boolean =>
      (WHOLE.includes(name) || PART.includes(name)) && args.slice(1).every(isAscii);
    return isChange(expr) && comparisons?.every(compares)
      ? forComparisons(expr, rewrite(expr.args[0] as Expr), comparisons)
      : undefined;
  });
}
