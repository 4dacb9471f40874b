// The library: each has a body in JavaScript here, and a translation in the compiler.

export { cast } from './cast.ts';
export { columnsFor } from './columns-for.ts';
export { divide } from './divide.ts';
export { hash } from './hash.ts';
export { ifPresent } from './if-present.ts';
export { jsonBoolean, jsonNumber, jsonString } from './json.ts';
export { lower, upper } from './letter-case.ts';
export { like } from './like.ts';
export { parse, parseDate, parseTimestamp } from './parse.ts';
export { parseJson } from './parse-json.ts';
export { round } from './round.ts';
export {
  dateAdd,
  dateDiff,
  datePart,
  datesBetween,
  dateTrunc,
  formatTime,
  fromEpoch,
  toDate,
  toEpoch,
  toTimestamp,
} from './time.ts';
export { fromUtc, now, toUtc } from './zones.ts';
