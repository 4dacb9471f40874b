// Spark’s own statements.

export { type SessionSetting, sessionSettings, setting, spark } from '../sql/spark/dialect.ts';
export { escapePath, read } from '../sql/spark/read.ts';
export { createTable, dropTable, hasOwnCatalog, providerOf, selectAll, writeFolder } from '../sql/spark/write.ts';
