export type { AuditOptions } from './audit.ts';
export type { CatalogConfig, Config, EngineConfig, EnvironmentConfig } from './config.ts';
export { defineConfig } from './config.ts';
export type { Dataset, OneRow } from './dataset.ts';
export type { Field } from './field.ts';
export { t } from './field.ts';
export type { IterableRow } from './from-iterable.ts';
export { fromIterable } from './from-iterable.ts';
export { fromJob } from './from-job.ts';
export type { SqlOptions } from './from-sql.ts';
export { fromSql } from './from-sql.ts';
export { engineFunction } from './functions/engine-function.ts';
export { nodeFunction } from './functions/node-function.ts';
export { sql } from './functions/sql.ts';
export type { GraphOptions, PageRankOptions } from './graphs.ts';
export { connectedComponents, pageRank } from './graphs.ts';
export type { Frame, Group, Subtotal, Window } from './group.ts';
export type { Interval } from './interval.ts';
export type { IterateOptions } from './iteration.ts';
export type { Job, JobContext } from './job.ts';
export { job } from './job.ts';
export type { Joiner, JoinSpec, JoinType } from './joiner.ts';
export { joiner } from './joiner.ts';
export type { Load, LoadOptions, Output } from './loads.ts';
export { toCsv, toExcel, toJson, toParquet, toTable, toView } from './loads.ts';
export type { MapPattern } from './map-pattern.ts';
export { mapPattern } from './map-pattern.ts';
export type { Hooks, JobHooks, Logger, Reporter, RunRecord } from './observe.ts';
export type {
  CsvOptions,
  ExcelOptions,
  JsonOptions,
  ParquetOptions,
  SourceOptions,
  TextOptions,
} from './read-options.ts';
export type { RecordType, Row } from './record.ts';
export { record } from './record.ts';
export { recordOf } from './record-of.ts';
export type { DateString, TimeString, TimestampString } from './row-types.ts';
export { fromCsv, fromExcel, fromJson, fromParquet, fromRows, fromTable, fromText } from './sources.ts';
export type { Filter, Mapping, Transform } from './transform.ts';
export { filter, identity, mapping, transform } from './transform.ts';
export type { Transformation } from './transformation.ts';
export { transformation } from './transformation.ts';

import './functions/marks.ts';

export * from './functions/index.ts';
