// HOCON's syntax. The parsers on npm keep no places, which every error here needs.
import type { SourceText, Span } from '../../diagnostics/place.ts';
import { Problem } from '../../diagnostics/problem.ts';

export interface HoconField {
  readonly path: readonly string[];
  readonly span: Span;
  readonly isAppend: boolean;
  readonly value: HoconValue;
}

/** Pieces that stand side by side, and are joined. */
export type HoconValue = readonly HoconPiece[];

export type HoconPiece = { readonly span: Span } & (
  | { readonly kind: 'quoted' | 'bare' | 'space'; readonly text: string }
  | { readonly kind: 'reference'; readonly path: readonly string[]; readonly isOptional: boolean }
  | { readonly kind: 'array'; readonly items: readonly HoconValue[] }
  | { readonly kind: 'object'; readonly fields: readonly HoconField[] }
);

type Include = (name: string, from: Span) => SourceText;

const GAP = /(?:\s|(?:#|\/\/).*)*/y;
const SPACE = /[^\S\n]+/y;
const BARE = /(?:(?!\/\/)[^\s$"{}[\]:=,+#`^?!@*&\\])+/y;
const QUOTED = /"""([\s\S]*?"*)"""|("(?:[^"\\\n]|\\.)*")/y;
const INCLUDE = /include\s+(required\(\s*)?(file\(\s*)?("(?:[^"\\\n]|\\.)*")[ \t)]*/y;
const DEEPEST = 100;

export function parseHocon(source: SourceText, include: Include, depth = 0): HoconPiece & { kind: 'object' } {
  const { text } = source;
  let at = 0;
  const spanFrom = (start: number): Span => ({ source, start, end: Math.max(at, start + 1) });
  const refuse = (what: string): Problem =>
    new Problem(
      'document',
      `This is not valid HOCON: expected ${what}.`,
      'Put text that has any of $ { } [ ] : = , + # ? ! @ * & in double quotes.',
      spanFrom(Math.min(at, Math.max(0, text.length - 1))),
    );
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const found = pattern.exec(text);
    at += found?.[0].length ?? 0;
    return found;
  };
  const unquote = (json: string): string => {
    try {
      return JSON.parse(json.replaceAll('\t', '\\t'));
    } catch {
      throw refuse('each backslash in a text to be doubled');
    }
  };
  const quoted = (): string | undefined => {
    const found = take(QUOTED);
    return found ? (found[1] ?? unquote(found[2] as string)) : undefined;
  };

  const path = (): string[] => {
    const keys = [''];
    for (let isFirst = true; ; isFirst = false) {
      const gap = take(SPACE)?.[0] ?? '';
      const whole = quoted();
      const [first, ...more] = whole === undefined ? (take(BARE)?.[0].split('.') ?? []) : [whole];
      if (first === undefined && isFirst) throw refuse('a key');
      if (first === undefined) return keys;
      keys.push(keys.pop() + (isFirst ? '' : gap) + first, ...more);
    }
  };

  const separated = <T>(close: string, item: () => T): T[] => {
    if (++depth > DEEPEST) throw refuse('less nesting, and no file that includes itself');
    const items: T[] = [];
    for (take(GAP); text.charAt(at) !== close; take(GAP)) {
      if (at >= text.length) throw refuse(`"${close}"`);
      items.push(item());
      const isApart = take(GAP)?.[0].includes('\n');
      if (!take(/,/y) && !isApart && at < text.length && text[at] !== close) throw refuse('a comma or a new line');
    }
    at += close.length;
    depth--;
    return items;
  };

  const field = (): readonly HoconField[] => {
    const start = at;
    const included = take(INCLUDE);
    if (included) return parseHocon(include(unquote(included[3] as string), spanFrom(start)), include, depth).fields;
    const keys = path();
    const span = { source, start, end: start + text.slice(start, at).trimEnd().length };
    take(GAP);
    const operator = text[at] === '{' ? '' : take(/\+=|[=:]/y)?.[0];
    if (operator === undefined) throw refuse('= or : after the key');
    take(GAP);
    return [{ path: keys, span, isAppend: operator === '+=', value: value() }];
  };

  const piece = (): HoconPiece | undefined => {
    const start = at;
    if (take(/\{/y))
      return { kind: 'object', fields: separated('}', field).flat(), span: { source, start, end: start + 1 } };
    if (take(/\[/y)) return { kind: 'array', items: separated(']', value), span: { source, start, end: start + 1 } };
    const reference = take(/\$\{(\?)?/y);
    if (reference) {
      const keys = path();
      if (!take(/\}/y)) throw refuse('"}"');
      return { kind: 'reference', path: keys, isOptional: reference[1] !== undefined, span: spanFrom(start) };
    }
    const whole = quoted();
    const own = whole ?? (take(SPACE) ?? take(BARE))?.[0];
    return own === undefined
      ? undefined
      : {
          kind: whole !== undefined ? 'quoted' : own.trim() === '' ? 'space' : 'bare',
          text: own,
          span: spanFrom(start),
        };
  };

  const value = (): HoconValue => {
    const pieces: HoconPiece[] = [];
    for (let next = piece(); next; next = piece()) pieces.push(next);
    if (pieces.at(-1)?.kind === 'space') pieces.pop();
    if (pieces.length === 0) throw refuse('a value');
    return pieces;
  };

  take(GAP);
  const fields = separated(take(/\{/y) ? '}' : '', field).flat();
  take(GAP);
  if (at < text.length) throw refuse('the end of the file');
  return { kind: 'object', fields, span: { source, start: 0, end: 0 } };
}
