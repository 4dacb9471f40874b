// Trino’s own statements.

export { catalogOf, connectorOf, IN_UTC, inMicroseconds, trino } from '../sql/trino/dialect.ts';
export { type ExternalTable, externalTable, folderAndFilter, LINE, WHOLE_LINES } from '../sql/trino/read.ts';
export {
  canReplace,
  createTable,
  fileProperties,
  fileSettings,
  storedColumns,
  tableProperties,
} from '../sql/trino/write.ts';
