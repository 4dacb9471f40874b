import { createHash } from 'node:crypto';
import { createReadStream, statSync } from 'node:fs';
import { posix } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { versionFrom } from '../../ground/data-version.ts';
import type { Digest } from '../../ground/destination.ts';
import { stampOf } from '../../ground/file-times.ts';
import type { StoredFile } from '../files/file-store.ts';

/** Goes by the bytes of each file and the partition that it lies in, since its name may be that of a run. */
export async function digestOfFiles(
  stored: readonly Pick<StoredFile, 'path' | 'inner'>[],
  earlier: Digest | undefined,
): Promise<Digest> {
  const files: Record<string, string> = {};
  const parts: string[] = [];
  for (const { path, inner } of stored) {
    const stamp = versionFrom(inner, stampOf(statSync(path, { bigint: true }))).id.slice(0, 12);
    files[stamp] = earlier?.files?.[stamp] ?? (await hashOf(path));
    parts.push(`${posix.dirname(inner)} ${files[stamp]}`);
  }
  return { id: versionFrom(parts.sort()).id, files };
}

async function hashOf(path: string): Promise<string> {
  const hash = createHash('sha256');
  await pipeline(createReadStream(path, { highWaterMark: 1 << 20 }), hash);
  return hash.digest('base64url').slice(0, 16);
}
