import type { SourceText, Span } from '../../../compiler/entry/errors.ts';
import type { EngineKind } from '../../../compiler/entry/plans.ts';

const OPAQUE = String.raw`--[^\n]*|/\*[\s\S]*?\*/|"[^"]*"`;
/** What may hold a semicolon that ends nothing. */
const TOKENS: Readonly<Record<EngineKind, RegExp>> = {
  duckdb: new RegExp(String.raw`${OPAQUE}|\b[eE]'(?:[^'\\]|\\[\s\S])*'|'[^']*'|\$(\w*)\$[\s\S]*?\$\1\$|\S`, 'g'),
  trino: new RegExp(String.raw`${OPAQUE}|'[^']*'|\S`, 'g'),
  spark: new RegExp(String.raw`${OPAQUE}|\x60[^\x60]*\x60|'(?:[^'\\]|\\[\s\S])*'|\S`, 'g'),
};

/** The statements of a file, without the comments between them. */
export function statementsIn(source: SourceText, engine: EngineKind): { sql: string; span: Span }[] {
  const spans: { start: number; end: number }[] = [];
  let isOpen = false;
  for (const { 0: token, index } of source.text.matchAll(TOKENS[engine])) {
    if (token.startsWith('--') || token.startsWith('/*')) continue;
    if (token !== ';') spans.push({ start: isOpen ? (spans.pop()?.start ?? 0) : index, end: index + token.length });
    isOpen = token !== ';';
  }
  return spans.map(({ start, end }) => ({ sql: source.text.slice(start, end), span: { source, start, end } }));
}
