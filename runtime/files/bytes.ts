import { closeSync, createReadStream, fstatSync, openSync, readSync } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { Problem } from '../../compiler/entry/errors.ts';
import { throwIfStopped } from '../ground/stopping.ts';

/** One file of a source. */
export interface InputFile {
  readonly path: string;
  /** As messages name it. */
  readonly name: string;
  readonly signal?: AbortSignal | undefined;
  /** Called with the bytes of the file that have been read. */
  readonly onRead?: ((bytes: number) => void) | undefined;
}

const CHUNK = 256 * 1024;
const OTHER_KINDS: readonly (readonly [RegExp, string])[] = [
  [/^504b0304/, 'a ZIP archive or an Excel workbook'],
  [/^d0cf11e0/, 'an Excel workbook'],
  [/^5041523115/, 'a Parquet file'],
  [/^425a683.3141/, 'compressed with bzip2'],
  [/^fd377a58/, 'compressed with xz'],
];

/** By what the file holds, whatever its name says. */
function compressionOf(file: InputFile): 'gz' | 'zst' | undefined {
  const { name } = file;
  const magic = storedBytes(file, 0, 8).bytes.toString('hex');
  const other = OTHER_KINDS.find(([pattern]) => pattern.test(magic));
  if (other)
    throw new Problem(
      'source',
      `${name} is ${other[1]}, not text.`,
      'Save it as CSV or JSON, plain or compressed with gzip or zstd; or use the source of its format, such as fromExcel().',
    );
  return magic.startsWith('1f8b') ? 'gz' : magic.startsWith('28b52ffd') ? 'zst' : undefined;
}

export const isPacked = ({ path }: InputFile): boolean => /\.(gz|zst)$/.test(path);

/** Whether DuckDB, which goes by the name, would unpack it rightly. */
export function isNamedAsPacked(file: InputFile): boolean {
  return compressionOf(file) === /\.(gz|zst)$/.exec(file.path)?.[1];
}

/** Some bytes of a file as they are stored. A negative `from` counts from its end. */
export function storedBytes({ path, name }: InputFile, from: number, length: number): { bytes: Buffer; size: number } {
  try {
    const handle = openSync(path, 'r');
    try {
      const { size } = fstatSync(handle);
      const bytes = Buffer.allocUnsafe(Math.min(length, size));
      return {
        bytes: bytes.subarray(0, readSync(handle, bytes, 0, bytes.length, from < 0 ? Math.max(0, size + from) : from)),
        size,
      };
    } finally {
      closeSync(handle);
    }
  } catch (error) {
    throw unreadable(name, error);
  }
}

/** The unpacked bytes, a chunk at a time. */
export async function* bytesOf(file: InputFile, chunkSize = CHUNK): AsyncGenerator<Buffer> {
  const compression = compressionOf(file);
  const stored = createReadStream(file.path, { highWaterMark: compression === 'zst' ? 16 * 1024 : chunkSize });
  // An error of either stream reaches the loop below, so the callback has nothing to do.
  const chunks: AsyncIterable<Buffer> =
    compression === 'gz'
      ? pipeline(stored, createGunzip({ chunkSize }), () => {})
      : compression
        ? unzstd(stored)
        : stored;
  try {
    for await (const chunk of chunks) {
      throwIfStopped(file.signal);
      file.onRead?.(stored.bytesRead);
      yield chunk;
    }
  } catch (error) {
    throw error instanceof Problem ? error : unreadable(file.name, error);
  } finally {
    stored.destroy();
  }
}

/** The first bytes, unpacked. */
export async function firstBytes(file: InputFile): Promise<Buffer> {
  for await (const chunk of bytesOf(file, 512)) return chunk;
  return Buffer.alloc(0);
}

async function* unzstd(packed: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const ready: Buffer[] = [];
  const stream = new (await import('fzstd')).Decompress((chunk) => ready.push(Buffer.from(chunk)));
  for await (const chunk of packed) {
    stream.push(chunk);
    yield* ready.splice(0);
  }
  stream.push(new Uint8Array(), true);
  yield* ready;
}

function unreadable(name: string, error: unknown): Problem {
  return new Problem(
    'source',
    `${name} cannot be read: ${(error as Error).message}`,
    'Check that the file is whole, and its permissions.',
  );
}
