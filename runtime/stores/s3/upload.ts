import { open } from 'node:fs/promises';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { Part, S3Bucket } from './bucket.ts';
import { inParallel } from './in-parallel.ts';
import type { Upload } from './place.ts';

export interface Outgoing extends Upload {
  readonly file: string;
  readonly size: number;
}

/** These bound what Node holds of a file, however large it is. */
const PART_BYTES = 8 * 1024 * 1024;
const PARTS_AT_ONCE = 4;
const MOST_PARTS = 10_000;

/** Sends the bytes of uploads that have been begun. Gives the parts of each, with which it can be completed. */
export async function sendParts(bucket: S3Bucket, uploads: readonly Outgoing[]): Promise<Map<Outgoing, Part[]>> {
  const pieces = uploads.flatMap((upload) => {
    const step = Math.max(PART_BYTES, Math.ceil(upload.size / MOST_PARTS));
    return Array.from({ length: Math.max(1, Math.ceil(upload.size / step)) }, (_, at) => ({
      upload,
      at,
      start: at * step,
      length: Math.min(step, upload.size - at * step),
    }));
  });
  const parts = new Map(uploads.map((upload): [Outgoing, Part[]] => [upload, []]));
  const spare: Buffer[] = [];
  await inParallel(
    pieces,
    async ({ upload, at, start, length }) => {
      const kept = spare.pop();
      const buffer = kept && kept.length >= length ? kept : Buffer.allocUnsafe(length);
      const handle = await open(upload.file);
      const { bytesRead } = await handle.read(buffer, 0, length, start).finally(() => handle.close());
      if (bytesRead < length)
        throw new Problem('publish', `${upload.file} was changed while it was sent.`, 'Run it again.');
      (parts.get(upload) as Part[])[at] = await bucket.uploadPart(
        upload.key,
        upload.id,
        at + 1,
        buffer.subarray(0, length),
      );
      spare.push(buffer);
    },
    PARTS_AT_ONCE,
  );
  return parts;
}
