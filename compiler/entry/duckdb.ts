// DuckDB’s own statements.

export { duckdb } from '../sql/duckdb/dialect.ts';
export { jsonLines } from '../sql/duckdb/json-lines.ts';
export {
  describeSource,
  findBadRow,
  findNulls,
  groupBySchema,
  parquetSchema,
  parquetStatistics,
} from '../sql/duckdb/read.ts';
export { describeOutput, filesInInterval, filesWithKeys, readOutput } from '../sql/duckdb/read-output.ts';
export { pathList } from '../sql/duckdb/scan-files.ts';
export { CAUTIOUS_PLANNING, DISABLED_OPTIMIZERS } from '../sql/duckdb/workarounds.ts';
export { copyTo, createTable, drain, onlyFileName, withoutRows } from '../sql/duckdb/write.ts';
