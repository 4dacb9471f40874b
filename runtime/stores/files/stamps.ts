import { statSync } from 'node:fs';
import { isS3 } from '../../ground/location.ts';
import { splitUrl } from '../s3/bucket.ts';
import { inParallel } from '../s3/in-parallel.ts';
import type { S3Store } from '../s3/store.ts';

export async function stampOf(store: S3Store, files: readonly string[]): Promise<string> {
  const stamps = await inParallel(files, async (file) => {
    if (isS3(file)) return (await (await store.bucket(file)).head(splitUrl(file).key))?.etag;
    const found = statSync(file, { bigint: true, throwIfNoEntry: false });
    return found && `${found.ino} ${found.size} ${found.mtimeNs}`;
  });
  return stamps.join('\n');
}
