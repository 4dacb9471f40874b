import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { CACHE, PORTS, SHARED_FILES, STATE } from './settings.mjs';
import { fetchArtifact, findJava, QUICK_JAVA, run, startDetached } from './tools.mjs';

const VERSION = '4.1.4';
const ICEBERG = [
  'org.apache.iceberg:iceberg-spark-runtime-4.1_2.13:1.12.0:jar',
  '3123c3798af642dd537230923548e013ef41cc28b6626e5225808cf5670a0f82',
];

const VENV = join(CACHE, `spark-${VERSION}`);
const FOLDER = join(STATE, 'spark');

export function sparkHome() {
  return join(VENV, 'lib', readdirSync(join(VENV, 'lib'))[0], 'site-packages', 'pyspark');
}

function install() {
  const done = join(VENV, 'installed');
  if (existsSync(done)) return;
  console.error(`Fetching pyspark ${VERSION}`);
  run('python3', ['-m', 'venv', VENV]);
  run(join(VENV, 'bin', 'pip'), ['install', '--quiet', `pyspark==${VERSION}`]);
  writeFileSync(done, '');
}

export function start({ isQuick }) {
  const java = findJava(17, 21, 'ETLC_SPARK_JAVA');
  install();
  mkdirSync(FOLDER, { recursive: true });
  const conf = {
    'spark.driver.host': '127.0.0.1',
    'spark.driver.bindAddress': '127.0.0.1',
    'spark.driver.extraJavaOptions': isQuick ? QUICK_JAVA.join(' ') : '',
    'spark.ui.enabled': false,
    'spark.sql.shuffle.partitions': 2,
    'spark.sql.warehouse.dir': join(SHARED_FILES, 'spark'),
    'spark.sql.extensions': 'org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions',
    'spark.sql.catalog.iceberg': 'org.apache.iceberg.spark.SparkCatalog',
    'spark.sql.catalog.iceberg.type': 'hadoop',
    'spark.sql.catalog.iceberg.warehouse': join(SHARED_FILES, 'spark-iceberg'),
    // A catalog that does not stage: it replaces a table by dropping it first.
    'spark.sql.catalog.jdbc': 'org.apache.spark.sql.execution.datasources.v2.jdbc.JDBCTableCatalog',
    'spark.sql.catalog.jdbc.url': 'jdbc:derby:memory:jdbc;create=true',
    // The lenient mode, so that the suites show that etlc does not depend on the server's.
    'spark.sql.ansi.enabled': false,
  };
  const hiveconf = {
    'hive.server2.thrift.bind.host': '127.0.0.1',
    'hive.server2.thrift.port': PORTS.spark,
    'hive.server2.enable.doAs': false,
  };
  const flags = (flag, settings) => Object.entries(settings).flatMap(([name, value]) => [flag, `${name}=${value}`]);
  const args = [
    '--class',
    'org.apache.spark.sql.hive.thriftserver.HiveThriftServer2',
    '--master',
    'local[2]',
    '--driver-memory',
    '4g',
  ];
  // With --jars, Iceberg's classes would go when the first connection closes.
  args.push(
    '--driver-class-path',
    fetchArtifact(...ICEBERG),
    ...flags('--conf', conf),
    'spark-internal',
    ...flags('--hiveconf', hiveconf),
  );
  startDetached(FOLDER, join(sparkHome(), 'bin', 'spark-submit'), args, {
    JAVA_HOME: java,
    SPARK_HOME: sparkHome(),
    SPARK_LOCAL_IP: '127.0.0.1',
  });
}

/** Throws until the server listens. */
export async function prepare() {
  const socket = connect(PORTS.spark, '127.0.0.1');
  await once(socket, 'connect');
  socket.destroy();
}
