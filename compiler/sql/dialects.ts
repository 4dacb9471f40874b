import type { EngineKind } from '../engine-kind.ts';
import type { Dialect } from './dialect.ts';
import { duckdb } from './duckdb/dialect.ts';
import { spark } from './spark/dialect.ts';
import { trino } from './trino/dialect.ts';

export const DIALECTS: Readonly<Record<EngineKind, Dialect>> = { duckdb, trino, spark };
