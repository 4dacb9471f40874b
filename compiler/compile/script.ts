import type { AuditStep, CompiledPlan, LoadStep, LoopStep, StoreStep } from '../compiled-plan.ts';
import type { Dialect, Script, Server } from '../sql/dialect.ts';
import { DIALECTS } from '../sql/dialects.ts';
import { hasScheme } from '../sql/locations.ts';
import { print } from '../sql/printer.ts';
import { needsRun } from '../sql/read-options.ts';

import { scriptLoad, selectFailure } from '../sql/script-modes.ts';
import { sql, verbatim } from '../sql/tree.ts';

const COMMENT_WIDTH = 100;

/** A plan as one file of SQL that runs by itself in the engine's own client. With `isLive` it was planned after a look at the sources. */
export function scriptOf(plan: CompiledPlan, server: Server = { runId: 'etlc' }, isLive = false): string {
  const dialect = DIALECTS[plan.engine];
  const notes = new Set<string>();
  const paths = [
    ...plan.sources.flatMap(({ source }) => (source.kind === 'file' ? source.name : [])),
    ...plan.steps.flatMap((step) =>
      step.kind === 'load' && step.target.layout !== 'table' ? step.target.location : [],
    ),
  ];
  if (paths.some((path) => !hasScheme(path) && !path.startsWith('/')))
    notes.add('Relative paths are as the job wrote them. etlc run resolves them from the project folder.');
  if (isLive)
    notes.add(
      'It is planned for the sources as they were at the build, and lacks the checks that they passed. Build it again when they change.',
    );
  else if (plan.sources.length > 0)
    notes.add('It assumes that each source has the columns and types of its record. etlc run checks that first.');

  for (const { source } of plan.sources)
    if (needsRun(source))
      notes.add(
        `Only etlc run can read ${source.name}${source.kind === 'file' && source.format === 'excel' ? '' : ' with its options'}, so this file fails there.`,
      );
  if (dialect.changesFiles && plan.sources.some(({ source }) => source.kind === 'file' && source.format !== 'parquet'))
    notes.add('It reads text files in their plain form. etlc run also infers encodings, delimiters and spellings.');
  if (plan.steps.some((step) => step.kind === 'load' && step.target.spreadsheet))
    notes.add('Only etlc run writes the byte-order mark for spreadsheets.');

  if (plan.interval)
    notes.add(
      `It computes the interval from ${plan.interval.start} to ${plan.interval.end}. Only etlc run knows which are missing.`,
    );

  const first: string[] = [];
  const blocks: string[] = [];
  let title: string | undefined;
  for (const step of plan.steps) {
    const script: Script =
      step.kind === 'load'
        ? step.target.format === 'excel'
          ? workbook(dialect, step)
          : scriptLoad(dialect, step, server)
        : step.kind === 'loop'
          ? loop(dialect, step)
          : step.kind === 'store' && (step.node || step.iterable)
            ? nodeCall(dialect, step)
            : { statements: [step.kind === 'audit' ? audit(dialect, step) : step.sql], notes: [] };
    first.push(...(script.first ?? []).map((statement) => `${statement};`));
    for (const note of script.notes) notes.add(note);
    const heading =
      step.title === title && step.kind !== 'check'
        ? ''
        : `\n${comment(`${step.title.charAt(0).toUpperCase()}${step.title.slice(1)}.`)}\n`;
    blocks.push(heading + script.statements.map((statement) => `${statement};`).join('\n'));
    title = step.title;
  }
  const undo = plan.steps.flatMap((step) => ('undo' in step && step.undo ? `${step.undo};` : []));
  const header = [
    `Job ${plan.job}, compiled by etlc for ${plan.engine}. To change it, edit the TypeScript.`,
    ...notes,
  ].map(comment);
  return `${[...header, ...(first.length > 0 ? ['\n-- Make the targets, if they are missing.', ...first] : []), ...blocks, ...(undo.length > 0 ? ['\n-- Clean up.', ...undo] : [])].join('\n')}\n`;
}

function loop(dialect: Dialect, { rounds: [first] }: LoopStep): Script {
  const why = 'Only etlc run can repeat an iteration until its rows stand still.';
  return {
    statements: [...(first?.statements ?? []), print(selectFailure(dialect, why), dialect)],
    notes: [`${why} This file does one round, and then fails.`],
  };
}

function nodeCall(dialect: Dialect, { sql: query, place, iterable }: StoreStep): Script {
  const why = `It ${iterable ? 'reads an iterable' : 'calls a nodeFunction'}${place ? ` at ${place.file}:${place.line}` : ''}, which only etlc run can compute.`;
  return { statements: [print(selectFailure(dialect, why), dialect), query], notes: [`${why} This file fails there.`] };
}

function workbook(dialect: Dialect, { sql: query, target }: LoadStep): Script {
  const why = `Only etlc run can write the workbook ${target.name}.`;
  return { statements: [print(selectFailure(dialect, why), dialect), query], notes: [`${why} This file fails there.`] };
}

/** A file has nobody to read the count, so it fails by itself. */
function audit(dialect: Dialect, step: AuditStep): string {
  if (step.onFailure !== 'fail') return step.sql;
  const stop = selectFailure(dialect, `Rows fail the audit "${step.name}".`);
  return print(sql`${stop}\nfrom (\v${verbatim(step.sql)}\f) as audit\nwhere cast(failures as bigint) > 0`, dialect);
}

/** Clients find the ends of statements by quotes and semicolons, so a comment holds none. */
function comment(text: string): string {
  const safe = text.replace(/[\p{Cc}\u2028\u2029;'"`\\$]/gu, '_');
  return safe.replace(new RegExp(`(.{1,${COMMENT_WIDTH}}|\\S+)(?: |$)`, 'g'), '-- $1\n').trimEnd();
}
