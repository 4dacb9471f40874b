// A workbook is a ZIP archive of XML parts. They are read as streams.

import { pipeline } from 'node:stream';
import { crc32, createInflateRaw } from 'node:zlib';
import { SaxesParser } from 'saxes';
import yauzl, { type Entry, type ZipFile } from 'yauzl';
import { Problem } from '../../../compiler/entry/errors.ts';
import { throwIfStopped } from '../../ground/stopping.ts';
import { type InputFile, storedBytes } from '../bytes.ts';

export type Attributes = Readonly<Record<string, string | undefined>>;

/** Names come without their prefixes. */
export interface XmlHandlers {
  open(name: string, attributes: Attributes): void;
  close?(name: string, text: string): void;
  /** Reads the elements that a part repeats, where they are written in the usual way. That is many times faster. */
  readonly quick?: { readonly element: string; readerFor(prefix: string): QuickReader };
}

/** Takes whole elements from a place on, and gives where it stopped. The parser gets the next one. */
export type QuickReader = (text: string, from: number) => number;

/** Text in which XML allows everything, and only these few entities need reading. */
export const USUAL_TEXT = String.raw`[^<>&\0-\x08\x0b-\x1f\ufffe\uffff]*(?:&(?:amp|lt|gt|quot|apos);[^<>&\0-\x08\x0b-\x1f\ufffe\uffff]*)*`;
const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

export const withoutEntities = (text: string): string =>
  text.includes('&') ? text.replace(/&(\w+);/g, (_, name: string) => ENTITIES[name] as string) : text;

const MEGABYTE = 1024 * 1024;
const MOST_BYTES = 1024 * MEGABYTE;
/** Real sheets unpack to some 5 to 30 times their size. */
const [MOST_GROWTH, GROWTH_FREE_BYTES] = [200, 32 * MEGABYTE];
const MOST_PARTS = 50_000;
const DEFLATED = 8;
const CHUNK = 128 * 1024;

export class Archive {
  private constructor(
    readonly file: InputFile,
    private readonly zip: ZipFile,
    private readonly entries: ReadonlyMap<string, Entry>,
  ) {}

  static async open(file: InputFile): Promise<Archive> {
    const { bytes, size } = storedBytes(file, 0, 4);
    const magic = bytes.toString('hex');
    if (magic === 'd0cf11e0')
      throw new Problem(
        'source',
        `${file.name} has a password, or is in Excel’s old format.`,
        'Save it as .xlsx, with no password.',
      );
    if (!magic.startsWith('504b'))
      throw new Problem(
        'source',
        `${file.name} is ${size === 0 ? 'empty' : 'not a workbook'}.`,
        'Save it as .xlsx. If it is text, read it with fromCsv().',
      );
    let zip: ZipFile | undefined;
    try {
      zip = await yauzl.openPromise(file.path, { autoClose: false });
      const entries = new Map<string, Entry>();
      let unpacked = 0;
      for await (const entry of zip.eachEntry()) {
        entries.set(entry.fileName.toLowerCase(), entry);
        // `text` fails a part that turns out longer than it says.
        unpacked += entry.uncompressedSize;
        requireModest(file.name, size, unpacked, zip.entryCount);
      }
      return new Archive(file, zip, entries);
    } catch (error) {
      zip?.close();
      throw damaged(file.name, error);
    }
  }

  has(part: string): boolean {
    return this.entries.has(part.toLowerCase());
  }

  /** A part's text, a chunk at a time. */
  async *text(part: string): AsyncGenerator<string> {
    try {
      const entry = this.entries.get(part.toLowerCase());
      if (!entry) throw new Error(`its part ${part} is missing`);
      let decoder: InstanceType<typeof TextDecoder> | undefined;
      let [sum, size] = [0, 0];
      for await (const chunk of await this.#bytes(entry)) {
        size += chunk.length;
        if (size > entry.uncompressedSize) throw new Error(`its part ${part} is longer than it says`);
        throwIfStopped(this.file.signal);
        decoder ??= new TextDecoder({ 255: 'utf-16le', 254: 'utf-16be' }[chunk[0] as number], { fatal: true });
        sum = crc32(chunk, sum);
        yield decoder.decode(chunk, { stream: true });
      }
      if (sum !== entry.crc32) throw new Error(`its part ${part} fails its checksum`);
    } catch (error) {
      throwIfStopped(this.file.signal);
      throw damaged(this.file.name, error);
    }
  }

  /** The library would unpack them in pieces so small that handing them over takes longer than unpacking. */
  async #bytes(entry: Entry): Promise<AsyncIterable<Buffer>> {
    if (entry.compressionMethod !== DEFLATED || entry.isEncrypted()) return this.zip.openReadStreamPromise(entry);
    const packed = await this.zip.openReadStreamPromise(entry, { decodeFileData: false });
    // An error of either stream reaches whoever reads.
    return pipeline(packed, createInflateRaw({ chunkSize: CHUNK }), () => {});
  }

  /** Pauses after each chunk, so that the caller can pass on what the handlers have gathered. */
  async *parse(part: string, { open, close, quick }: XmlHandlers): AsyncGenerator<void> {
    const parser = new SaxesParser({ position: false });
    const local = (name: string): string => name.slice(name.indexOf(':') + 1);
    let text = '';
    const add = (more: string): void => {
      text += more;
    };
    parser.on('text', add);
    parser.on('cdata', add);
    // A block of alternatives says one thing several ways. Its first is read.
    const blocks: { isRead: boolean }[] = [];
    let skipped = 0;
    parser.on('opentag', ({ name, attributes }) => {
      const tag = local(name);
      text = '';
      if (skipped > 0) skipped++;
      else if (tag === 'AlternateContent') blocks.push({ isRead: false });
      else if (blocks.length > 0 && (tag === 'Choice' || tag === 'Fallback')) {
        const block = blocks.at(-1) as { isRead: boolean };
        if (block.isRead) skipped = 1;
        block.isRead = true;
      } else open(tag, attributes as Attributes);
    });
    let quickly: QuickReader | undefined;
    /** Whether the parser has just ended one of the repeated elements. */
    let isBetween = false;
    parser.on('closetag', ({ name, isSelfClosing }) => {
      const tag = local(name);
      isBetween = tag === quick?.element && skipped === 0 && !isSelfClosing;
      if (isBetween) quickly ??= quick?.readerFor(name.slice(0, -tag.length).replaceAll('.', '\\.'));
      if (skipped > 0) skipped--;
      else if (tag === 'AlternateContent') blocks.pop();
      else close?.(tag, text);
    });
    const closing = quick && new RegExp(`</(?:[\\w.-]+:)?${quick.element}\\s*>`, 'g');
    const write = (more: string): void => {
      isBetween = false;
      parser.write(more);
    };
    /** Gives what is left for the next chunk to complete. */
    const feed = (all: string): string => {
      let at = 0;
      while (closing) {
        if (isBetween) at = quickly?.(all, at) ?? at;
        closing.lastIndex = at;
        if (!closing.test(all)) break;
        write(all.slice(at, closing.lastIndex));
        at = closing.lastIndex;
      }
      if (isBetween && all.length - at < CHUNK) return all.slice(at);
      write(all.slice(at));
      isBetween = false;
      return '';
    };
    try {
      let rest = '';
      for await (const chunk of this.text(part)) {
        rest = feed(rest + chunk);
        yield;
      }
      parser.write(rest).close();
      yield;
    } catch (error) {
      throwIfStopped(this.file.signal);
      throw damaged(this.file.name, error);
    }
  }

  async parseAll(part: string, handlers: XmlHandlers): Promise<void> {
    for await (const _ of this.parse(part, handlers));
  }

  close(): void {
    this.zip.close();
  }
}

function requireModest(name: string, size: number, unpacked: number, parts: number): void {
  const excess =
    parts > MOST_PARTS
      ? `${MOST_PARTS.toLocaleString('en-US')} parts`
      : unpacked > MOST_BYTES
        ? '1 GB'
        : unpacked > Math.max(GROWTH_FREE_BYTES, size * MOST_GROWTH)
          ? `${MOST_GROWTH} times its size`
          : undefined;
  if (excess)
    throw new Problem(
      'source',
      `${name} unpacks to more than ${excess}, which is the limit for a workbook.`,
      'If you trust it, save the sheet as CSV.',
    );
}

function damaged(name: string, error: unknown): Problem {
  return error instanceof Problem
    ? error
    : new Problem(
        'source',
        `${name} is damaged: ${(error as Error).message.replace(/\.$/, '').slice(0, 200)}.`,
        'Check that it was copied whole, or open it and save it again.',
      );
}
