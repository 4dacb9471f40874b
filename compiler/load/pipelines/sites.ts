import { type CallSite, noteCallSite } from '../../../dsl/call-site.ts';
import type { Span } from '../../diagnostics/place.ts';
import type { Setting } from '../../params/setting.ts';

/** A place in a document as if a call were written there, with the words of `setting` for its arguments. */
export function siteAt(callee: string, span: Span | undefined, setting?: Setting): CallSite | undefined {
  if (!span) return undefined;
  const words = wordsIn(setting).flatMap(([word, at]) =>
    at?.source === span.source ? [[word, at.start, at.end]] : [],
  );
  const syntax = { ...span.source, functions: [], calls: [{ at: [span.start, span.end], words }] };
  return { callee, index: 0, module: () => JSON.stringify(syntax) };
}

/** Makes a call to the API, so that its errors point into the document. */
export type Call = <T>(callee: string, make: () => T) => T;

export function callingAt(span: Span | undefined, setting?: Setting): Call {
  return (callee, make) => {
    noteCallSite(siteAt(callee, span, setting));
    return make();
  };
}

function wordsIn(setting: Setting | undefined): (readonly [string, Span | undefined])[] {
  if (setting?.kind === 'text') return [[setting.text, setting.span]];
  if (setting?.kind === 'list') return setting.items.flatMap(wordsIn);
  return setting?.kind === 'map'
    ? setting.entries.flatMap(({ key, span, value }) => [[key, span] as const, ...wordsIn(value)])
    : [];
}
