import type { DatasetModel, IntervalsModel, JobModel } from '../model.ts';
import { codeBlock } from './code.ts';
import { breakable, button, byId, type Child, counted, element } from './dom.ts';
import { datasetAt, inputs, jobAt, model, nameOf, nodeOf, outputs } from './project.ts';

type Select = (id: string) => void;

const MOST_LINKS = 12;
const CODE_LINE_PIXELS = 18;

/** It stays as one goes from job to job. */
let engine: string | undefined;

export function drawDetails(selected: string, select: Select): void {
  const [job, dataset, panel] = [jobAt(selected), datasetAt(selected), byId('details')];
  panel.replaceChildren(
    element(
      'div',
      '',
      ...(job ? jobDetails(selected, job, select) : dataset ? datasetDetails(selected, dataset, select) : []),
    ),
  );
  panel.scrollTop = 0;
  panel.querySelector('pre')?.scrollTo(0, Math.max(0, (job?.line ?? 0) - 2) * CODE_LINE_PIXELS);
  panel.querySelector('.chosen')?.scrollIntoView({ block: 'nearest' });
}

function linksTo(ids: readonly string[] = [], select: Select): HTMLElement {
  const shown = ids
    .slice(0, MOST_LINKS)
    .flatMap((id, at) => [at > 0 && ', ', button('link', () => select(id), nameOf(id))]);
  return element('span', '', ...shown, ids.length > MOST_LINKS && ` and ${ids.length - MOST_LINKS} more`);
}

function neighbours(id: string, [before, after]: readonly [string, string], select: Select): HTMLElement {
  const part = (words: string, ids: readonly string[] | undefined): Child[] =>
    ids ? [words, linksTo(ids, select), '. '] : [];
  return element('p', 'quiet', ...part(before, inputs.get(id)), ...part(after, outputs.get(id)));
}

function table(heads: readonly string[], rows: readonly (readonly Child[])[], chosen = -1): HTMLElement {
  return element(
    'table',
    '',
    element('thead', '', element('tr', '', ...heads.map((head) => element('th', '', head)))),
    element(
      'tbody',
      '',
      ...rows.map((cells, at) =>
        element('tr', at === chosen ? 'chosen' : '', ...cells.map((cell) => element('td', '', cell))),
      ),
    ),
  );
}

function datasetDetails(selected: string, dataset: DatasetModel, select: Select): Child[] {
  const { name, format, description, notes, columns } = dataset;
  const id = nodeOf(selected);
  const rows = columns.map((column, at) => {
    const own = `${id}.${at}`;
    const pick = button('link', () => select(own), column.name);
    pick.dataset.id = own;
    return [
      pick,
      column.type + (column.nullable ? ', or null' : ''),
      column.description,
      linksTo(inputs.get(own), select),
      linksTo(outputs.get(own), select),
    ];
  });
  return [
    element('h2', '', breakable(name), ...[format, ...notes].map((note) => element('span', 'tag', note))),
    description && element('p', 'description', description),
    neighbours(id, ['Written by ', 'Read by '], select),
    element('h3', '', inputs.has(id) ? 'Columns' : 'Columns that are read'),
    table(['Column', 'Type', 'Description', 'Comes from', 'Goes to'], rows, Number(selected.split('.')[1] ?? -1)),
  ];
}

function jobDetails(id: string, job: JobModel, select: Select): Child[] {
  const { name, file, audits, runs } = job;
  const isCode = /\.m?[jt]s$/.test(file);
  const verdict = (failures: number | undefined): Child =>
    failures === undefined
      ? element('span', 'quiet', 'not run')
      : element(
          'span',
          failures > 0 ? 'failed' : 'success',
          failures > 0 ? `${failures.toLocaleString('en-US')} failed` : 'passed',
        );
  const section = (title: string, heads: string[], rows: Child[][], none: string): HTMLElement =>
    element('div', '', element('h3', '', title), rows.length > 0 ? table(heads, rows) : element('p', 'quiet', none));
  return [
    element(
      'h2',
      '',
      breakable(name),
      ...[file, ...job.tags].map((tag) => element('span', 'tag', tag)),
      runs[0] && element('span', `tag ${runs[0].status}`, `last run: ${runs[0].status}`),
    ),
    job.description && element('p', 'description', job.description),
    neighbours(id, ['Reads ', 'Writes '], select),
    job.intervals && intervalsPanel(job.intervals),
    element(
      'div',
      'pair',
      element(
        'div',
        '',
        element('div', 'bar', element('h3', '', isCode ? 'TypeScript' : 'Configuration')),
        codeBlock(model.files[file] ?? '', isCode ? 'ts' : 'config', file),
      ),
      sqlPanel(job),
    ),
    element(
      'div',
      'pair',
      section(
        'Audits',
        ['Audit', 'On failure', 'Last run'],
        audits.map((audit) => [audit.name, audit.onFailure, verdict(audit.failures)]),
        'This job has none.',
      ),
      section(
        'Recent runs',
        ['Start, in UTC', 'Status', 'Seconds', 'Rows', 'Work', 'Notes'],
        runs.map((run) => [
          run.start.slice(0, 16).replace('T', ' '),
          element('span', run.status, run.status),
          run.seconds?.toFixed(2),
          run.rows.toLocaleString('en-US'),
          run.work,
          run.note,
        ]),
        'It has not run here.',
      ),
    ),
  ];
}

function intervalsPanel({ schedule, spans }: IntervalsModel): HTMLElement {
  const parts = spans.map(({ text, count, isDone }) => {
    const part = element('span', isDone ? 'done' : '');
    part.title = `${text}: ${counted(count, 'interval')} ${isDone ? 'done' : 'missing'}`;
    part.style.flexGrow = String(count);
    return part;
  });
  const told = (word: string, wanted: boolean): Child => {
    const texts = spans.filter(({ isDone }) => isDone === wanted).map(({ text }) => text);
    return texts.length > 0 && ` ${word}: ${texts.join(', ')}.`;
  };
  return element(
    'div',
    'intervals',
    element('p', '', schedule, told('Done as of the last run here', true), told('Missing', false)),
    parts.length > 0 && element('div', 'strip', ...parts),
  );
}

function sqlPanel({ sql }: JobModel): HTMLElement {
  const holder = element('div', '');
  const tabs = Object.keys(sql).map((kind) => [kind, button('tab', () => show(kind), kind)] as const);
  const show = (kind: string): void => {
    engine = kind;
    for (const [own, tab] of tabs) tab.setAttribute('aria-pressed', String(own === kind));
    const { text = '', isError = false } = sql[kind] ?? {};
    holder.replaceChildren(isError ? element('pre', 'failed', text) : codeBlock(text, 'sql', `SQL for ${kind}`));
  };
  show(engine ?? (Object.keys(sql)[0] as string));
  return element('div', '', element('div', 'bar', element('h3', '', 'SQL'), ...tabs.map(([, tab]) => tab)), holder);
}
