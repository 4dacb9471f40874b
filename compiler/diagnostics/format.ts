import { createRequire } from 'node:module';
import { isAbsolute, relative } from 'node:path';
import colors from 'picocolors';
import type { Diagnostic } from './diagnostic.ts';

const FRAME_LINES = 3;

/** Prints diagnostics as the command line does, each with its code frame and hint. */
export function formatDiagnostics(
  diagnostics: readonly Diagnostic[],
  options: { readonly color?: boolean } = {},
): string {
  const paint = colors.createColors(options.color ?? false);
  return diagnostics
    .map((found) => {
      const { place } = found;
      const file = place && (isAbsolute(place.file) ? relative(process.cwd(), place.file) : place.file);
      const where = place ? `${paint.cyan(`${file}:${place.line}:${place.column}`)} - ` : '';
      const head = `${where}${paint.red('error')} ${paint.dim(`${found.code}:`)} ${found.message}`;
      return [head, frame(found), `  ${paint.green('help:')} ${found.hint}`].filter(Boolean).join('\n');
    })
    .join('\n\n');
}

function frame({ place, sourceText }: Diagnostic): string | undefined {
  if (!place || sourceText === undefined) return undefined;
  // Loaded here because a build without errors never needs it.
  const { codeFrameColumns } = createRequire(import.meta.url)(
    '@babel/code-frame',
  ) as typeof import('@babel/code-frame');
  const start = { line: place.line, column: place.column };
  const end = place.endLine - place.line < FRAME_LINES ? { line: place.endLine, column: place.endColumn } : start;
  return codeFrameColumns(sourceText, { start, end }, { linesAbove: 1, linesBelow: 1 });
}
