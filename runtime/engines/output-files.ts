import { Problem } from '../../compiler/diagnostics/problem.ts';

/** The names that DuckDB, Spark and Trino give the files of a folder, and what systems drop beside them. */
const OUTPUT_FILE =
  /^(data_\d+\.(parquet|csv|json)|\.?part-\d+-[\w.-]+|\.?_SUCCESS(\.crc)?|\d{8}_\d{6}_\d+_\w+-[\w.-]+|\.DS_Store|Thumbs\.db)$/;

export function isOutputFile(name: string): boolean {
  return OUTPUT_FILE.test(name);
}

export function foreignFiles(target: string, example: string): Problem {
  return new Problem(
    'publish',
    `${target} holds files that are not a job’s output, such as ${example}. Replacing it would delete them.`,
    'Move them away, or write to another folder.',
  );
}
