import { randomBytes } from 'node:crypto';
import { Problem } from '../../../compiler/entry/errors.ts';

const DUCKDB_OUTPUT = /^data_([0-9a-z]{9,10}_)?\d+\.(parquet|csv|json)$/;
const SERVER_OUTPUT = /^(\.?part-\d+-[\w.-]+|\.?_SUCCESS(\.crc)?|\d{8}_\d{6}_\d+_\w+-[\w.-]+)$/;

export function isDuckdbOutput(name: string): boolean {
  return DUCKDB_OUTPUT.test(name);
}

/** Begins the names of files that no other run may use. */
export const uniqueStem = (): string => `data_${randomBytes(5).toString('hex')}`;

const MARKER = /^(_SUCCESS|_(committed|started)_\d+|\.git(keep|ignore)|\.keep|\..+\.crc|\.DS_Store|Thumbs\.db)$/;

/** What writers, git and file managers leave in a folder. It holds no rows. */
export function isMarkerFile(name: string): boolean {
  return MARKER.test(name);
}

/** A server can tell a job's files only by the names that the engines give them. */
export function isOutputFile(name: string): boolean {
  return isDuckdbOutput(name) || isMarkerFile(name) || SERVER_OUTPUT.test(name);
}

export function foreignFiles(target: string, example: string): Problem {
  return new Problem(
    'publish',
    `${target} holds files that are not a job’s output, such as ${example}. Replacing it would delete them.`,
    'Move them away, or write to another folder.',
  );
}

export function otherThing(target: string, layout: string): Problem {
  return new Problem(
    'publish',
    `${target} is to be a ${layout}, but something else is there.`,
    'Move it away, or choose another path.',
  );
}
