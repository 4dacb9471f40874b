// A file's bytes as text, in the stated encoding or else UTF-8.

import { Problem } from '../../compiler/entry/errors.ts';
import { bytesOf, type InputFile } from './bytes.ts';

const LONGEST_HEAD = 2 * 1024 * 1024;
const [FIRST_PIECE, LONG_PIECE] = [8 * 1024, 2 * 1024 * 1024];
const USUAL =
  "'windows-1252' (Western Europe, America), 'windows-1250' (Central Europe), 'windows-1251' (Cyrillic), 'shift_jis', 'gbk', or 'utf-16le' (Excel’s Unicode text, PowerShell)";

function decoderOf(encoding = 'utf-8'): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(encoding, { fatal: true });
  } catch {
    throw new Problem('source', `There is no encoding "${encoding}".`, `The usual ones are ${USUAL}.`);
  }
}

export const isUtf8 = (encoding: string | undefined): boolean => decoderOf(encoding).encoding === 'utf-8';

/** The text of a file without its byte-order mark, a chunk at a time. */
export async function* textOf(file: InputFile, encoding?: string, chunkSize?: number): AsyncGenerator<string> {
  const decoder = decoderOf(encoding);
  // The decoder lets these through: UTF-16 taken for UTF-8, the wrong byte order, and bytes that a code page lacks.
  const noText = !encoding
    ? /\0[\r\n]|[\r\n]\0|\0.\0.\0/
    : decoder.encoding.startsWith('utf')
      ? /^\uFFFE/
      : /[\x80-\x9f]/;
  const decode = (chunk?: Buffer): string => {
    try {
      // Outside a stream, some versions of Node read windows-1252 as Latin-1, which has no €.
      const text = decoder.decode(chunk, { stream: chunk !== undefined });
      if ((!encoding && !text.includes('\0')) || !noText.test(text)) return text;
    } catch {}
    throw new Problem(
      'badValue',
      `${file.name} is not text in ${encoding ?? 'UTF-8'}.`,
      `Save it as UTF-8, or give its own encoding as the option encoding: usually ${USUAL}.`,
    );
  };
  for await (const chunk of bytesOf(file, chunkSize)) yield decode(chunk);
  yield decode();
}

/** Gives all the text to `push`. The first pieces are small, since a sieve learns only between them. */
export async function pushText(
  file: InputFile,
  encoding: string | undefined,
  push: (chunk: string, isLast: boolean) => void,
): Promise<void> {
  let [size, held] = [FIRST_PIECE, ''];
  for await (const chunk of textOf(file, encoding)) {
    held += chunk;
    // A parser goes through an unfinished row anew for each piece, so a long line comes in large ones.
    if (held.length < LONG_PIECE && !chunk.includes('\n')) continue;
    for (let at = 0; at < held.length; at += size, size = Math.min(2 * size, 2 * LONG_PIECE))
      push(held.slice(at, at + size), false);
    held = '';
  }
  push(held, false);
  push('', true);
}

export interface Head {
  readonly head: string;
  readonly isWhole: boolean;
}

/** The start of a file: at least `size` characters, and a few lines even if they are long. */
export async function headOf(file: InputFile, encoding: string | undefined, size: number): Promise<Head> {
  let [head, lines] = ['', 0];
  for await (const text of textOf(file, encoding, size)) {
    if (head.length >= size && (lines > 2 || head.length > LONGEST_HEAD)) return { head, isWhole: false };
    head += text;
    lines += text.split(/[\r\n]+/, 4).length - 1;
  }
  return { head, isWhole: true };
}
