// Where the test servers live and listen. The engine suites read this too.
import { homedir } from 'node:os';
import { join } from 'node:path';

export const CACHE =
  process.env.ETLC_ENGINES_CACHE ?? join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'etlc');

/** Made anew at each start. */
export const STATE = join(CACHE, 'state');

/** A folder that both servers can read and write. */
export const SHARED_FILES = join(STATE, 'files');

export const PORTS = { trino: 18080, trinoTls: 18443, spark: 18100 };

export const URLS = {
  trino: `trino://etlc@127.0.0.1:${PORTS.trino}/iceberg/default`,
  spark: `spark://etlc@127.0.0.1:${PORTS.spark}/default`,
};

/** Written at each start: a certificate for Trino's TLS port, and the password of its user `etlc`. */
export const CERTIFICATE = join(STATE, 'trino', 'certificate.pem');
export const PASSWORD_FILE = join(STATE, 'trino', 'password.txt');
