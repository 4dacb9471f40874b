import type { SourceText, Span } from '../../../compiler/entry/errors.ts';
import type { EngineKind } from '../../../compiler/entry/plans.ts';
import { sqlTokens } from '../../../compiler/entry/statements.ts';

/** The statements of a file, without the comments between them. */
export function statementsIn(source: SourceText, engine: EngineKind): { sql: string; span: Span }[] {
  const spans: { start: number; end: number }[] = [];
  let isOpen = false;
  for (const { kind, text, index } of sqlTokens(source.text, engine)) {
    if (kind === 'comment' || kind === 'space') continue;
    if (text !== ';') spans.push({ start: isOpen ? (spans.pop()?.start ?? 0) : index, end: index + text.length });
    isOpen = text !== ';';
  }
  return spans.map(({ start, end }) => ({ sql: source.text.slice(start, end), span: { source, start, end } }));
}
