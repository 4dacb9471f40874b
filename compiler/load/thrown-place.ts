import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping';
import type { Span } from '../diagnostics/place.ts';
import { LOAD_MARK } from './load-mark.ts';
import { transformModule } from './transform.ts';

const FRAME = new RegExp(`(file://[^\\s]+?)\\?${LOAD_MARK}=[\\w-]+:(\\d+):(\\d+)`);

/** Finds where in the project an error was thrown. Maps are made here, so builds do not pay for them. */
export function thrownPlace(error: unknown): Span | undefined {
  const [, url, line, column] = FRAME.exec(error instanceof Error ? (error.stack ?? '') : '') ?? [];
  if (!url) return undefined;
  const file = fileURLToPath(url);
  const text = readFileSync(file, 'utf8').replace(/^\uFEFF/, '');
  const generated = { line: Number(line), column: Number(column) - 1 };
  const { map } = transformModule(file, text, true);
  const original = map ? originalPositionFor(new TraceMap(map), generated) : generated;
  if (original.line === null) return undefined;
  const start = text.split('\n', original.line - 1).reduce((sum, before) => sum + before.length + 1, original.column);
  return { source: { file, text }, start, end: start + 1 };
}
