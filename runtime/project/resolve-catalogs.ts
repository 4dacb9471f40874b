// Checks the catalogs of a DuckDB engine.

import { resolve } from 'node:path';
import { failure, suggest } from '../../compiler/entry/errors.ts';
import { withoutSlash } from '../../compiler/entry/plans.ts';
import type { CatalogConfig, EngineConfig } from '../../dsl/config.ts';
import type { CatalogAddress } from '../ground/engine-address.ts';

interface CatalogKind {
  /** Beside those that all have. */
  readonly settings: readonly string[];
  readonly protocol: RegExp;
  readonly example: string;
  /** Where a password goes, in place of the url. */
  readonly forPassword: string;
}

const KINDS: Readonly<Record<CatalogConfig['type'], CatalogKind>> = {
  postgres: {
    settings: ['passwordEnv', 'tls', 'ca'],
    protocol: /^postgres(ql)?:$/,
    example: 'postgres://user@host:5432/database',
    forPassword: 'put it in the environment variable PGPASSWORD',
  },
  iceberg: {
    settings: ['warehouse', 'tokenEnv', 'credentialEnv', 'tokenUrl', 'scope', 'tls'],
    protocol: /^https?:$/,
    example: 'https://host:8181',
    forPassword: 'name its variable in credentialEnv',
  },
};

export function resolveCatalogs(catalogs: NonNullable<EngineConfig['catalogs']>, root: string): CatalogAddress[] {
  return Object.entries(catalogs).map(([name, given]) => {
    const refuse = (what: string, hint: string): never => {
      throw failure('usage', `The catalog "${name}" ${what}.`, hint);
    };
    if (!/^[a-z]\w*$/i.test(name) || /^(memory|system|temp|main|etlc_.*)$/i.test(name))
      refuse('cannot have that name', 'Use letters, digits and underscores, and none of DuckDB’s own names.');
    const { type } = Object(given) as CatalogConfig;
    if (!Object.hasOwn(KINDS, type))
      refuse(
        'has no known type',
        `Write ${Object.keys(KINDS)
          .map((each) => `{ type: '${each}', url }`)
          .join(' or ')}.`,
      );
    const { settings, protocol, example, forPassword } = KINDS[type];
    const keys = ['type', 'url', 'stagingSchema', ...settings];
    for (const [key, value] of Object.entries(given)) {
      if (!keys.includes(key)) refuse(`has no setting "${key}"`, suggest(key, keys, 'settings'));
      const kind = key === 'tls' ? 'boolean' : 'string';
      if (value !== undefined && typeof value !== kind) refuse(`has a wrong ${key}`, `Give a ${kind}.`);
    }
    const url = URL.canParse(given.url) ? new URL(given.url) : undefined;
    if (!url?.hostname || !protocol.test(url.protocol)) return refuse('has a malformed url', `Write it as ${example}.`);
    if (url.password || url.searchParams.has('password'))
      refuse('has a password in its url, where logs would keep it', `Remove it, and ${forPassword}.`);

    // Hosts hand out URLs with these.
    const {
      sslmode = 'prefer',
      sslrootcert,
      channel_binding: channelBinding,
      ...others
    } = Object.fromEntries(url.searchParams);
    const [other] = Object.keys(type === 'postgres' ? others : Object.fromEntries(url.searchParams));
    if (other !== undefined) refuse(`has "${other}" in its url`, 'Remove it. Settings go beside the url.');
    if (!/^(disable|allow|prefer|require|verify-ca|verify-full)$/.test(sslmode))
      refuse(`has no known sslmode: "${sslmode}"`, 'Give verify-full, verify-ca, require or disable.');
    const own = given as Omit<CatalogAddress, 'name'>;
    const [tls, ca] = [
      own.tls ?? (/^(prefer|allow)$/.test(sslmode) ? undefined : sslmode !== 'disable'),
      own.ca ?? sslrootcert,
    ];
    const isLaxer = own.tls === undefined && /^(require|verify-ca)$/.test(sslmode);
    url.search = '';
    return {
      ...own,
      name,
      url: withoutSlash(url.href),
      tls,
      ...(isLaxer || channelBinding ? { libpq: { sslmode: isLaxer ? sslmode : undefined, channelBinding } } : {}),
      ca: ca === undefined || ca === 'system' ? undefined : resolve(root, ca),
    };
  });
}
