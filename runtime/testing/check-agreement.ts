import { inspect } from 'node:util';
import { EtlcError, failure } from '../../compiler/entry/errors.ts';
import { capturedOf } from '../../compiler/entry/loading.ts';
import { inputRecordOf, type Pipeable } from '../../dsl/component.ts';
import type { Dataset } from '../../dsl/dataset.ts';
import { atRunTime, now } from '../../dsl/functions/zones.ts';
import { inZone } from '../../dsl/local-zone.ts';
import type { RecordType } from '../../dsl/record.ts';
import { runRow } from '../../dsl/run-row.ts';
import { fromRows } from '../../dsl/sources.ts';
import { OPEN_INPUT, unwind } from '../../dsl/step.ts';
import { type DryRunOptions, dryRun } from './dry-run.ts';
import { rowDifference } from './row-difference.ts';
import { sampleRows } from './sample-rows.ts';
import { testWorkspace } from './subject.ts';

export interface AgreementOptions<In> extends Pick<DryRunOptions, 'engine' | 'env' | 'cwd'> {
  /** How many rows to generate; 200 by default. */
  readonly count?: number;
  readonly seed?: number;
  /** Rows of your own, to try as well. */
  readonly rows?: readonly In[];
}

type Row = Record<string, unknown>;

/** Decimals are exact on an engine and not in JavaScript, and the last digit of a double may differ. */
const TOLERANCE = 1e-12;

/**
 * Runs a filter or a mapping on generated rows, in JavaScript and on an engine. Rejects with the first
 * row on which they disagree. Rows for which JavaScript throws are left out; it gives the number compared.
 *
 * @example
 * const Sale = record({ amount: t.decimal(12, 2).nullable() });
 * await checkAgreement(filter(Sale, (sale) => (sale.amount ?? 0) > 9.99));
 */
export async function checkAgreement<In>(
  component: Pipeable & { readonly apply: (row: In) => unknown },
  options: AgreementOptions<In> = {},
): Promise<number> {
  const { count = 200, seed = 1, rows: own = [], engine, env, cwd } = options;
  const fields = typeof component?.attach === 'function' ? inputRecordOf(component) : undefined;
  if (!fields)
    throw failure(
      'usage',
      'checkAgreement() takes a filter, a mapping, or a transform that works row by row.',
      'Pass one that was declared with a record.',
    );
  const [step, time] = [component.attach(OPEN_INPUT, undefined), now()];
  const hints = literalsOf(unwind(step).operations.flatMap((operation) => ('fn' in operation ? operation.fn : [])));
  const { timeZone } = (await testWorkspace(options)).project;
  let thrown: unknown;
  const cases = inZone(timeZone, () =>
    [...(own as readonly Row[]), ...sampleRows(fields, count, seed, hints)].flatMap((row) => {
      try {
        return { row, result: atRunTime(time, () => runRow(step, row)) };
      } catch (error) {
        thrown = error;
        return [];
      }
    }),
  );
  if (cases.length === 0)
    throw failure(
      'usage',
      `JavaScript threw for every row: ${(thrown as Error | undefined)?.message}`,
      'Give some rows that it takes, in the option rows.',
    );

  const disagreement = async (some: typeof cases): Promise<string | undefined> => {
    const rows = fromRows({ fields } as RecordType, some.map(({ row }) => row) as never[]).pipe(
      component as never,
    ) as Dataset<Row>;
    const outcome = await dryRun(rows, { engine, env, cwd, now: time }).catch((error: unknown) => {
      if (error instanceof EtlcError && /ETL40[346]/.test(error.code)) return error;
      throw error;
    });
    return outcome instanceof EtlcError
      ? `The engine failed: ${outcome.diagnostics[0]?.message}`
      : rowDifference(
          outcome.rows,
          some.flatMap(({ result }) => (result ? [result as Row] : [])),
          isClose,
        );
  };
  let [suspects, found] = [cases, await disagreement(cases)];
  if (found === undefined) return cases.length;
  while (suspects.length > 1) {
    const half = suspects.slice(0, suspects.length >> 1);
    suspects = (await disagreement(half)) === undefined ? suspects.slice(half.length) : half;
  }
  found = (await disagreement(suspects)) ?? found;
  throw failure(
    'disagreement',
    `JavaScript and the engine disagree on ${inspect(suspects[0]?.row, { depth: 6, breakLength: Infinity })}. Expecting JavaScript’s result:\n${found}`,
    'See docs/differences.md for the differences that are known. Any other is a fault in etlc.',
  );
}

function isClose(a: unknown, b: unknown): boolean {
  if (typeof a === 'number' && typeof b === 'number')
    return a === b || Object.is(a, b) || Math.abs(a - b) <= TOLERANCE * Math.max(1, Math.min(Math.abs(a), Math.abs(b)));
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b) return (a ?? null) === (b ?? null);
  return [...new Set([...Object.keys(a), ...Object.keys(b)])].every((key) =>
    isClose(Reflect.get(a, key), Reflect.get(b, key)),
  );
}

/** The texts and numbers that functions have in their code, or reach through their free variables. */
function literalsOf(roots: readonly unknown[]): (string | number)[] {
  const found = new Set(roots);
  for (const value of found) {
    if (found.size > 500) break;
    if (typeof value === 'object' && value !== null)
      for (const part of Object.entries(value).slice(0, 50).flat()) found.add(part);
    const captured = typeof value === 'function' ? capturedOf(value) : undefined;
    if (!captured) continue;
    for (const [, text, number] of captured.module.text
      .slice(...captured.syntax.at)
      .matchAll(/['"]([^'"\\\n]*)['"]|\b(\d+(?:\.\d+)?)\b/g))
      found.add(text ?? Number(number));
    for (const read of captured.free) found.add(read());
  }
  return [...found].filter(
    (value): value is string | number =>
      (typeof value === 'string' && !/[\0\p{Cs}]/u.test(value)) ||
      (typeof value === 'number' && Math.abs(value) < 1e15),
  );
}
