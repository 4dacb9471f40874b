// What a compiled plan holds: its steps, its sources, their types and their places.

export {
  type AuditStep,
  type CompiledPlan,
  type Condition,
  type Fault,
  type LoadStep,
  type LoopStep,
  type NewTable,
  type NodeCalls,
  type PartitionTerm,
  PLAN_FORMAT_VERSION,
  type PlanSource,
  type PlanStep,
  type ReadQuery,
  type StoredSource,
  type StoreStep,
  type Target,
} from '../compiled-plan.ts';
export { ENGINE_KINDS, type EngineKind } from '../engine-kind.ts';
export { jsonText } from '../json-text.ts';
export {
  type ActualColumn,
  type ColumnStatistics,
  type CsvPart,
  type ParquetPart,
  type RowGuard,
  type SourceAccess,
  type SourceFacts,
  type SourceSchema,
  sourceKey,
  USUAL_LINE,
} from '../plan/source-facts.ts';
export { storedSchema, VALIDITY } from '../plan/stored-schema.ts';
export { tableName, writtenName } from '../plan/table-name.ts';
export { aliasAmong, firstTwin, mapFields, withAliases } from '../plan/twin-columns.ts';
export {
  delimiterOf,
  EXTENSIONS,
  hasScheme,
  isGlob,
  looksLikeFolder,
  placeKey,
  sourceOf,
  withoutSlash,
} from '../sql/locations.ts';
export {
  BOOLEAN,
  DOUBLE,
  INT,
  isNumeric,
  isWhole,
  LONG,
  maxOf,
  placesOf,
  STRING,
  sameStorage,
  TIMESTAMP,
  withNullable,
} from '../terms/types.ts';
