// The requests to one bucket. Each can be sent twice, and so is tried again after throttling or a broken connection.

import { hash } from 'node:crypto';
import { createWriteStream, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Problem } from '../../../compiler/entry/errors.ts';
import { Again, isBusyStatus, retrying } from '../../ground/retrying.ts';
import { throwIfStopped } from '../../ground/stopping.ts';
import type { Access } from './client.ts';
import { inParallel } from './in-parallel.ts';

export interface StoredObject {
  readonly key: string;
  readonly size: number;
  readonly etag: string;
}

export interface Part {
  readonly PartNumber: number;
  readonly ETag: string;
}

interface S3Failure extends Error {
  readonly code?: string;
  readonly syscall?: string;
  readonly $metadata?: { readonly httpStatusCode?: number };
  readonly $response?: { readonly headers?: Readonly<Record<string, string>> };
}

/** The server answered, with a status that is no success. */
export class Refusal extends Problem {
  constructor(
    readonly status: number,
    ...problem: ConstructorParameters<typeof Problem>
  ) {
    super(...problem);
  }
}

export const isForbidden = (error: unknown): boolean => error instanceof Refusal && error.status === 403;

type Request<T> = (
  s3: Access['client'],
  at: { Bucket: string; Key: string },
  how: { abortSignal?: AbortSignal },
) => Promise<T>;

export function splitUrl(location: string): { bucket: string; key: string } {
  const [, bucket = '', key = ''] = /^\w+:\/\/([^/]*)\/?(.*)$/s.exec(location) ?? [];
  return { bucket, key };
}

/** A bucket with Object Lock takes no bytes without a checksum, and this is the one that every server knows. */
const withChecksum = (Body: Buffer): { Body: Buffer; ContentMD5: string } => ({
  Body,
  ContentMD5: hash('md5', Body, 'base64'),
});

const statusOf = (error: unknown): number | undefined => (error as S3Failure).$metadata?.httpStatusCode;

function isPassing(error: S3Failure): boolean {
  return (
    isBusyStatus(statusOf(error) ?? 0) ||
    /Timeout|SlowDown|Throttl|InternalError|ConditionalRequestConflict|IncompleteBody/.test(error.name) ||
    /^(ECONN|EPIPE|ETIMEDOUT|EAI_AGAIN|E\w+UNREACH|ERR_STREAM_PREMATURE)/.test(error.code ?? '')
  );
}

/** Were it named `Bucket`, TypeScript 7 would rename the requests' keys of that name. */
export class S3Bucket {
  constructor(
    private readonly access: Access,
    readonly name: string,
    private readonly signal?: AbortSignal | undefined,
  ) {}

  urlOf(key: string): string {
    return `s3://${this.name}/${key}`;
  }

  /** With `isShallow`, what lies deeper shows as its folder, with a slash at the end. */
  async list(prefix: string, { isShallow = false } = {}): Promise<StoredObject[]> {
    const found: StoredObject[] = [];
    let token: string | undefined;
    do {
      const input = { Prefix: prefix, Delimiter: isShallow ? '/' : undefined, ContinuationToken: token };
      const page = await this.#send(prefix, (s3, { Bucket }, how) => s3.listObjectsV2({ Bucket, ...input }, how));
      for (const { Key = '', Size = 0, ETag = '' } of page.Contents ?? [])
        found.push({ key: Key, size: Size, etag: ETag });
      for (const { Prefix = '' } of page.CommonPrefixes ?? []) found.push({ key: Prefix, size: 0, etag: '' });
      token = page.IsTruncated ? page.NextContinuationToken : undefined;
    } while (token);
    return found;
  }

  /** The names that follow `start`, down to the next slash. */
  async namesAfter(start: string): Promise<string[]> {
    return (await this.list(start, { isShallow: true })).map(({ key }) => key.slice(start.length));
  }

  /** `run` is the one that wrote it, if etlc did. */
  async head(key: string): Promise<(StoredObject & { readonly run: string | undefined }) | undefined> {
    const found = await this.#unlessAbsent(key, (s3, at, how) => s3.headObject(at, how));
    return found && { key, size: found.ContentLength ?? 0, etag: found.ETag ?? '', run: found.Metadata?.['etlc-run'] };
  }

  read(key: string): Promise<{ text: string; etag: string } | undefined> {
    return this.#unlessAbsent(key, async (s3, at, how) => {
      const { Body, ETag = '' } = await s3.getObject(at, how);
      return { text: (await Body?.transformToString()) ?? '', etag: ETag };
    });
  }

  download(key: string, file: string): Promise<void> {
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    return this.#send(key, async (s3, at, how) => {
      await pipeline((await s3.getObject(at, how)).Body as Readable, createWriteStream(file));
    });
  }

  async write(key: string, text: string): Promise<void> {
    await this.#send(key, (s3, at, how) => s3.putObject({ ...at, ...withChecksum(Buffer.from(text)) }, how));
  }

  /** Writes only if the object still has this tag, or with none if it is not there. Gives the new tag if it did. */
  async writeIf(key: string, text: string, etag: string | undefined): Promise<string | undefined> {
    const input = {
      ...withChecksum(Buffer.from(text)),
      ...(etag === undefined ? { IfNoneMatch: '*' } : { IfMatch: etag }),
    };
    return (await this.#unlessAbsent(key, (s3, at, how) => s3.putObject({ ...at, ...input }, how)))?.ETag;
  }

  async remove(keys: readonly string[]): Promise<void> {
    await inParallel(keys, (key) => this.#unlessAbsent(key, (s3, at, how) => s3.deleteObject(at, how)));
  }

  /** An upload shows to no reader until it is completed. Gives its id. */
  async beginUpload(key: string, runId: string): Promise<string> {
    const Metadata = { 'etlc-run': runId };
    const begun = await this.#send(key, (s3, at, how) => s3.createMultipartUpload({ ...at, Metadata }, how));
    return begun.UploadId as string;
  }

  async uploadPart(key: string, UploadId: string, PartNumber: number, bytes: Buffer): Promise<Part> {
    const input = { UploadId, PartNumber, ...withChecksum(bytes) };
    const sent = await this.#send(key, (s3, at, how) => s3.uploadPart({ ...at, ...input }, how));
    return { PartNumber, ETag: sent.ETag as string };
  }

  /** Does nothing if it has been completed or abandoned before. Gives the object's tag if this call completed it. */
  async completeUpload(key: string, UploadId: string, parts: readonly Part[]): Promise<string | undefined> {
    const input = { UploadId, MultipartUpload: { Parts: [...parts] } };
    const done = await this.#unlessAbsent(key, (s3, at, how) => s3.completeMultipartUpload({ ...at, ...input }, how));
    return done && (done.ETag ?? '');
  }

  async abandonUpload(key: string, UploadId: string): Promise<void> {
    await this.#unlessAbsent(key, (s3, at, how) => s3.abortMultipartUpload({ ...at, UploadId }, how));
  }

  /** Amazon tells it even to one who may not list the bucket. */
  region(): Promise<string | undefined> {
    return this.access.client.headBucket({ Bucket: this.name }).then(
      ({ BucketRegion }) => BucketRegion,
      (error) => error.$response?.headers?.['x-amz-bucket-region'],
    );
  }

  /** Gives nothing if the object is not there, or not as the request's condition says. */
  #unlessAbsent<T>(key: string, request: Request<T>): Promise<T | undefined> {
    const isAbsent = (error: S3Failure): boolean =>
      statusOf(error) === 412 || (statusOf(error) === 404 && error.name !== 'NoSuchBucket');
    return this.#send(key, (...all) =>
      request(...all).catch((error) => (isAbsent(error) ? undefined : Promise.reject(error))),
    );
  }

  #send<T>(key: string, request: Request<T>): Promise<T> {
    const [signal, at] = [this.signal, { Bucket: this.name, Key: key }];
    const attempt = (): Promise<T> =>
      request(this.access.client, at, { abortSignal: signal }).catch(async (error: S3Failure) => {
        throwIfStopped(signal);
        const problem = await this.#explain(key, error);
        throw isPassing(error) ? new Again(problem, error.$response?.headers?.['retry-after']) : problem;
      });
    return retrying(attempt, { signal });
  }

  async #explain(key: string, error: S3Failure): Promise<Problem> {
    const [status, url] = [statusOf(error), this.urlOf(key)];
    const server = this.access.endpoint?.origin ?? 'S3';
    if (error.syscall === 'write' && /^E(NOSPC|FBIG|DQUOT)/.test(error.code ?? ''))
      return new Problem(
        'source',
        `A copy of ${url} cannot be written: ${error.message}`,
        'Make room in the temporary folder, or name another in TMPDIR.',
      );
    if (status === undefined)
      return new Problem(
        'connection',
        `${server} cannot be reached for ${url}: ${error.message || error.code}.`,
        'Check the network and AWS_ENDPOINT_URL. For a private authority’s certificate, set NODE_EXTRA_CA_CERTS.',
      );
    if (error.name === 'NoSuchBucket')
      return new Refusal(
        status,
        'source',
        `${server} has no bucket "${this.name}".`,
        'Check its name, and AWS_ENDPOINT_URL. etlc makes no buckets.',
      );
    const hint = /ExpiredToken|TokenRefreshRequired/.test(error.name)
      ? 'Renew the AWS credentials. Those of a profile or a role are renewed during a run, and those in variables are not.'
      : status !== 403
        ? 'Try again later, or check the path and the server.'
        : (await this.access.credentials())
          ? `Check the AWS credentials, and their rights on this bucket.${key.includes('.etlc-') ? ` A load needs them on ${url.replace(/(\.etlc-).*/s, '$1*')} too.` : ''}`
          : 'No AWS credentials were found. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE.';
    // The answer to a request for the head has no words.
    const said = /^(Unknown|\d+$)/.test(error.name) ? '' : ` ${error.name}: ${error.message}`;
    return new Refusal(status, 'connection', `${server} refuses ${url} with status ${status}.${said}`, hint);
  }
}
