import { printable } from '../../ground/row-text.ts';
import type { RowChanges } from './compare-rows.ts';
import type { Diff, JobDiff } from './diff.ts';

interface Style {
  /** A user's text. */
  name(text: string): string;
  heading(text: string): string;
  readonly breaking: string;
  block(lines: readonly string[]): string[];
}

const fence = (text: string, least: number): string =>
  '`'.repeat(Math.max(least, ...(text.match(/`+/g) ?? []).map(({ length }) => length + 1)));

const STYLES: Readonly<Record<'text' | 'markdown', Style>> = {
  text: {
    name: printable,
    heading: (text) => text,
    breaking: 'BREAKING: ',
    block: (lines) => lines.map((line) => `    ${line}`),
  },
  markdown: {
    name(text) {
      const [marks, pad] = [fence(text, 1), text.includes('`') ? ' ' : ''];
      return marks + pad + printable(text) + pad + marks;
    },
    heading: (text) => `### ${text}\n`,
    breaking: '**Breaking:** ',
    block: (lines) => [`${fence(lines.join(), 3)}diff`, ...lines, fence(lines.join(), 3)].map((line) => `  ${line}`),
  },
};

/**
 * A difference as text for a terminal, or as Markdown for a pull request.
 *
 * @example
 * console.log(formatDiff(await diff('HEAD'), 'markdown'));
 */
export function formatDiff({ base, jobs }: Diff, format: 'text' | 'markdown' = 'text'): string {
  const style = STYLES[format];
  const breaking = jobs.flatMap(({ changes }) => changes).filter(({ isBreaking }) => isBreaking).length;
  const changed = jobs.filter(({ status }) => status !== 'same').length;
  const summary = `${changed === 0 ? 'No job differs' : changed === 1 ? '1 job differs' : `${changed} jobs differ`} from ${style.name(base)}${breaking > 0 ? `, with ${breaking} breaking ${breaking === 1 ? 'change' : 'changes'}` : ''}.`;
  return [summary, ...jobs.map((job) => describeJob(job, style))].join('\n\n');
}

function describeJob({ job, status, changes, downstream, rows = [] }: JobDiff, style: Style): string {
  const names = (all: readonly string[]): string => all.map(style.name).join(', ');
  return [
    style.heading(`${style.name(job)}: ${status}`),
    ...changes.map(({ target, column, what, isBreaking, readers }) => {
      const subject =
        target === undefined
          ? ''
          : column === undefined
            ? `${style.name(target)} `
            : `${style.name(target)}, column ${style.name(column)} `;
      // The name of an audit, or a struct's fields, is a user's text too.
      const said = /^[\w ,:()]*$/.test(what) ? what : style.name(what);
      return `- ${isBreaking ? style.breaking : ''}${subject}${said}${readers.length > 0 ? `; read by ${names(readers)}` : ''}`;
    }),
    ...rows.flatMap((each) => describeRows(each, style)),
    ...(downstream.length > 0 ? [`- downstream: ${names(downstream)}`] : []),
  ].join('\n');
}

function describeRows({ target, key, skipped, added, removed, changed, samples }: RowChanges, style: Style): string[] {
  const counts = `${added} added, ${removed} removed${key.length > 0 ? `, ${changed} changed by ${key.map(style.name).join(', ')}` : ''}`;
  const lines = [
    ...samples.added.map((row) => `+ ${row}`),
    ...samples.removed.map((row) => `- ${row}`),
    ...samples.changed.flatMap((row, at) => [`- ${samples.was[at]}`, `+ ${row}`]),
  ].map(printable);
  return [
    `- rows of ${style.name(target)}: ${counts}${skipped.length > 0 ? `; not compared: ${skipped.map(style.name).join(', ')}` : ''}`,
    ...(lines.length > 0 ? style.block(lines) : []),
  ];
}
