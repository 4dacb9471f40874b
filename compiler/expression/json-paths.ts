// Each `jsonAt` and `jsonObject` parses its text. Here all that is read of one text becomes a list of paths, and one parse.
import { wordAt } from '../functions/entry.ts';
import { type Expr, isCall, isLiteral } from '../terms/expr.ts';
import { visitAll } from '../terms/visit.ts';
import { bare, call } from './call.ts';
import { isOnlyWhen } from './choose.ts';
import { constant } from './literals.ts';
import { isNull } from './logic.ts';
import { rewriter } from './rewrite.ts';
import { jsonAt } from './typed-json.ts';

/** The JSON whose members these are, if it opens as an object does. */
function objectOf(members: Expr): Expr | undefined {
  if (!isCall(members, 'jsonObject')) return undefined;
  const [opened] = members.args;
  if (!isOnlyWhen(opened)) return undefined;
  const [test, json] = opened.args;
  return isCall(test, 'startsWith') && test.args[0] === json && isLiteral(test.args[1], '{') ? json : undefined;
}

/** A member of an object, as a path from the text in which that lies. */
function asPath(expr: Expr, rewrite: (expr: Expr) => Expr): Expr | undefined {
  if (isCall(expr, 'isNull') && isCall(expr.args[0], 'jsonObject')) return isNull(rewrite(expr.args[0].args[0]));
  if (!isCall(expr, 'mapGet')) return undefined;
  const [object, key] = [objectOf(expr.args[0]), expr.args[1]];
  // A path cannot spell every key.
  if (!object || key.kind !== 'literal' || !/^[^"'\\*\p{Cc}]+$/u.test(String(key.value))) return undefined;
  const json = rewrite(object);
  return isCall(json, 'jsonAt')
    ? jsonAt(json.args[0], [...JSON.parse(wordAt(json, 1)), key.value])
    : jsonAt(json, [String(key.value)]);
}

/** Makes a function after which these expressions parse each JSON text once. */
export function readingJsonOnce(roots: readonly Expr[]): (expr: Expr) => Expr {
  if (!visitAll(roots, true).some((node) => isCall(node, 'jsonAt'))) return (expr) => expr;
  const byPaths = rewriter(asPath);
  const paths = new Map<Expr, Set<string>>();
  for (const node of visitAll(roots.map(byPaths), true))
    if (isCall(node, 'jsonAt'))
      paths.set(bare(node.args[0]), (paths.get(bare(node.args[0])) ?? new Set<string>()).add(wordAt(node, 1)));
  const together = rewriter((expr, rewrite) => {
    if (!isCall(expr, 'jsonAt')) return undefined;
    const text = bare(expr.args[0]);
    const all = [...(paths.get(text) ?? [])];
    if (all.length < 2) return undefined;
    const parts = call('jsonAtEach', rewrite(text), constant(`[${all}]`));
    return call('element', parts, constant(all.indexOf(wordAt(expr, 1)) + 1));
  });
  return (expr) => together(byPaths(expr));
}
