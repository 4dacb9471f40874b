// How to reach S3, by the standard chain of AWS: variables, profiles, SSO, and the roles of a container or a machine.

import type { S3 as Client } from '@aws-sdk/client-s3';
import { Problem } from '../../../compiler/entry/errors.ts';
import { CONNECT_SECONDS } from '../../engines/login.ts';
import type { EngineAddress } from '../../ground/engine-address.ts';

export interface Credentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string | undefined;
}

export interface Access {
  readonly client: Client;
  /** Of a server other than Amazon's. */
  readonly endpoint: URL | undefined;
  /** They are renewed when they are about to expire. With none, requests go unsigned, as a public bucket allows. */
  credentials(): Promise<Credentials | undefined>;
}

const DEFAULT_REGION = 'us-east-1';

export async function openAccess({ connectTimeout = CONNECT_SECONDS }: EngineAddress): Promise<Access> {
  // The SDK would warn each user of Node 20 about releases of its own that etlc does not use.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const { S3 } = await import('@aws-sdk/client-s3');
  const { config } = new S3({});
  const stated = await config.serviceConfiguredEndpoint?.();
  if (stated !== undefined && !(URL.canParse(stated) && /^https?:/.test(stated)))
    throw new Problem('usage', 'AWS_ENDPOINT_URL is not a URL.', 'Write it as https://host:port.');
  const isSigned = await config.credentials().then(
    () => true,
    (error: Error) => {
      if (/from any providers/.test(error.message)) return false;
      throw new Problem(
        'connection',
        `The AWS credentials cannot be had: ${error.message}`,
        'Check AWS_PROFILE, or log in again.',
      );
    },
  );
  const client = new S3({
    region: await config.region().catch(() => process.env.AWS_DEFAULT_REGION || DEFAULT_REGION),
    ...(isSigned
      ? { credentials: () => config.credentials() }
      : { credentials: { accessKeyId: '', secretAccessKey: '' }, signer: { sign: async (request) => request } }),
    forcePathStyle: stated !== undefined,
    followRegionRedirects: true,
    // The SDK gives up on a body that breaks off, so the bucket has retries of its own.
    maxAttempts: 1,
    // Many compatible servers know no newer checksum than the signature's.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    expectContinueHeader: false,
    requestHandler: { connectionTimeout: connectTimeout * 1000, socketTimeout: connectTimeout * 1000 },
  });
  return {
    client,
    endpoint: stated === undefined ? undefined : new URL(stated),
    credentials: async () => (isSigned ? config.credentials() : undefined),
  };
}
