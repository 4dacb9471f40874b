// Where the test servers live and listen. The engine suites read this too.
import { homedir } from 'node:os';
import { join } from 'node:path';

export const CACHE =
  process.env.ETLC_ENGINES_CACHE ?? join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'etlc');

/** Made anew at each start. */
export const STATE = join(CACHE, 'state');

/** A folder that both servers can read and write. */
export const SHARED_FILES = join(STATE, 'files');

export const PORTS = { trino: 18080, trinoTls: 18443, spark: 18100, spark3: 18101 };

export const URLS = {
  trino: `trino://etlc@127.0.0.1:${PORTS.trino}/iceberg/default`,
  spark: `spark://etlc@127.0.0.1:${PORTS.spark}/default`,
  spark3: `spark://etlc@127.0.0.1:${PORTS.spark3}/default?httpPath=cliservice`,
};

/** Written at each start: a certificate for Trino's TLS port, and the password of its user `etlc`. */
export const CERTIFICATE = join(STATE, 'trino', 'certificate.pem');
export const PASSWORD_FILE = join(STATE, 'trino', 'password.txt');
export const SPARK_PASSWORD_FILE = join(STATE, 'spark3', 'password.txt');
