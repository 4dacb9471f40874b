import { isUtf8 } from 'node:buffer';
import { Problem } from '../../compiler/entry/errors.ts';
import { bytesOf, type InputFile } from './bytes.ts';
import { guessCodePage } from './code-page.ts';

const MARKS: readonly (readonly [hex: string, encoding: string])[] = [
  ['efbbbf', 'utf-8'],
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

const LONGEST_HEAD = 2 * 1024 * 1024;

/** The bytes are not the UTF-8 that they were taken for. */
class NotUtf8 extends Error {}

/** The encoding that the start of a file shows, if it does. Without a mark, UTF-16 shows by its zeros. */
export async function markedEncoding(file: InputFile, mayGuess: boolean): Promise<string | undefined> {
  for await (const head of bytesOf(file, 512)) {
    const hex = head.toString('hex', 0, 4);
    const zerosAt = (side: number): number =>
      head.filter((byte, at) => at % 2 === side && byte === 0).length / (head.length / 2);
    const unmarked =
      zerosAt(1) > 0.4 && zerosAt(0) < 0.05
        ? 'utf-16le'
        : zerosAt(0) > 0.4 && zerosAt(1) < 0.05
          ? 'utf-16be'
          : undefined;
    return MARKS.find(([mark]) => hex.startsWith(mark))?.[1] ?? (mayGuess && head.length >= 8 ? unmarked : undefined);
  }
  return undefined;
}

export const isUtf8Name = (encoding: string): boolean => /^utf-?8$/i.test(encoding);

/** Does `work` with the file's encoding. UTF-8 is tried first, and `work` begins again if the bytes prove otherwise. */
export async function withEncoding<T>(
  file: InputFile,
  stated: string | undefined,
  work: (encoding: string) => Promise<T>,
): Promise<T> {
  const known = (await markedEncoding(file, stated === undefined)) ?? stated;
  try {
    return await work(known ?? 'utf-8');
  } catch (error) {
    if (!(error instanceof NotUtf8)) throw error;
    return work(await legacyEncoding(file, known !== undefined));
  }
}

/** The start of a file: at least `size` characters, and a few lines even if they are long. */
export async function headOf(
  file: InputFile,
  encoding: string,
  size: number,
): Promise<{ head: string; isWhole: boolean }> {
  let [head, lines] = ['', 0];
  for await (const text of textOf(file, encoding, size)) {
    if (head.length >= size && (lines > 2 || head.length > LONGEST_HEAD)) return { head, isWhole: false };
    head += text;
    lines += text.split(/[\r\n]+/, 4).length - 1;
  }
  return { head, isWhole: true };
}

/** The text of a file without its byte-order mark, a chunk at a time. */
export async function* textOf(file: InputFile, encoding: string, chunkSize?: number): AsyncGenerator<string> {
  const decoder = isUtf8Name(encoding) ? utf8Decoder() : await otherDecoder(file, encoding);
  let isFirst = true;
  for await (const chunk of bytesOf(file, chunkSize)) {
    const text = decoder.write(chunk);
    if (text !== '') yield isFirst ? text.replace(/^\uFEFF/, '') : text;
    isFirst &&= text === '';
  }
  yield decoder.end() ?? '';
}

interface Decoder {
  write(chunk: Buffer): string;
  end(): string | undefined;
}

function utf8Decoder(): Decoder {
  let held: Buffer = Buffer.alloc(0);
  const decode = (bytes: Buffer): string => {
    if (!isUtf8(bytes)) throw new NotUtf8();
    return bytes.toString();
  };
  return {
    write(chunk) {
      const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
      const cut = lastWholeCharacter(bytes);
      held = bytes.subarray(cut);
      return decode(bytes.subarray(0, cut));
    },
    end: () => decode(held),
  };
}

/** Where to cut, so that a character that may go on in the next chunk is left for it. */
function lastWholeCharacter(bytes: Buffer): number {
  for (let at = bytes.length - 1; at >= 0 && at >= bytes.length - 3; at--) {
    if ((bytes[at] as number) >= 0xc0) return at;
    if ((bytes[at] as number) < 0x80) break;
  }
  return bytes.length;
}

async function otherDecoder({ name }: InputFile, encoding: string): Promise<Decoder> {
  const { default: iconv } = await import('iconv-lite');
  if (!iconv.encodingExists(encoding))
    throw new Problem(
      'source',
      `There is no encoding "${encoding}".`,
      "Give a name such as 'windows-1252', 'utf-16le' or 'shift_jis'.",
    );
  const decoder = iconv.getDecoder(encoding, { stripBOM: false });
  const unit = /16/.test(encoding) ? 2 : /32$|32[lb]e/i.test(encoding) && /^u/i.test(encoding) ? 4 : 1;
  let [line, size] = [1, 0];
  const refuse = (at: number): Problem =>
    new Problem(
      'badValue',
      `${name}, line ${at}: some bytes are not ${encoding}.`,
      'Give the file’s own encoding, as the option encoding.',
    );
  // The library puts U+FFFD for what it cannot read. Only in Unicode can a file itself hold that.
  const checked = (text = ''): string => {
    const bad = unit === 1 ? text.indexOf('\uFFFD') : -1;
    for (let at = text.indexOf('\n'); at !== -1 && (bad === -1 || at < bad); at = text.indexOf('\n', at + 1)) line++;
    if (bad !== -1) throw refuse(line);
    return text;
  };
  let half = '';
  return {
    write(chunk) {
      size += chunk.length;
      const text = half + checked(decoder.write(chunk));
      half = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
      return half ? text.slice(0, -1) : text;
    },
    end() {
      if (/^u/i.test(encoding) && (size % unit !== 0 || half)) throw refuse(line);
      return checked(decoder.end());
    },
  };
}

const EVIDENCE_BYTES = 256 * 1024;

/** Of a file that is not valid UTF-8: its code page. Refuses one that is mostly UTF-8, or could be several. */
async function legacyEncoding(file: InputFile, mustBeUtf8: boolean): Promise<string> {
  const words: string[] = [];
  let [size, line, rest, isAfterReturn] = [0, 1, '', false];
  let firstBad: { line: number; word: string } | undefined;
  let valid = 0;
  const take = (text: string): void => {
    // Words, since a character of two bytes may have an ASCII letter for its second.
    for (const [token] of text.matchAll(/\r|\n|[^\0-/:-?]+/g)) {
      if (token === '\r' || (token === '\n' && !isAfterReturn)) line++;
      isAfterReturn = token === '\r';
      if (!/[\x80-\xff]/.test(token)) continue;
      if (isUtf8(Buffer.from(token, 'latin1'))) valid++;
      else firstBad ??= { line, word: token };
      if (size < EVIDENCE_BYTES) size += words[words.push(token) - 1]?.length ?? 0;
    }
  };
  for await (const chunk of bytesOf(file)) {
    const text = rest + chunk.toString('latin1');
    let cut = text.length;
    while (cut > 0 && text.length - cut < 1000 && text.charCodeAt(cut - 1) >= 0x40) cut--;
    take(text.slice(0, cut));
    rest = text.slice(cut);
    if (firstBad && size >= EVIDENCE_BYTES) break;
  }
  take(rest);
  const where = `${file.name}, line ${firstBad?.line ?? line}`;
  const shown = Buffer.from(firstBad?.word ?? '', 'latin1');
  // A word of a code page is hardly ever valid UTF-8 by chance.
  if (mustBeUtf8 || valid > words.length / 4)
    throw new Problem(
      'badValue',
      `${where}: "${shown.toString().slice(0, 40)}" has bytes that are not UTF-8, though the file is otherwise.`,
      'Mend those characters. If the whole file is in a code page, name it with the option encoding.',
    );
  return guessCodePage(
    where,
    words.map((word) => Buffer.from(word, 'latin1')),
  );
}
