// What a compiled plan holds: its steps, its sources, their types and their places.

export * from '../compiled-plan.ts';
export { ENGINE_KINDS, type EngineKind } from '../engine-kind.ts';
export { jsonText } from '../json-text.ts';
export { aliasAmong, firstClash, mapFields } from '../plan/name-clashes.ts';
export * from '../plan/source-facts.ts';
export { storedSchema, VALIDITY } from '../plan/stored-schema.ts';
export { tableName, writtenName } from '../plan/table-name.ts';
export * from '../sql/locations.ts';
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
