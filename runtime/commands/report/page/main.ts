import { drawDetails } from './details.ts';
import { button, byId, counted, element, label } from './dom.ts';
import { drawGraph, fitting, toggleWhole, zoomTo } from './graph.ts';
import { columnAt, datasetAt, inputs, jobAt, model, nameOf, nodeOf, outputs } from './project.ts';

const MOST_RESULTS = 100;
const BY_NAME = new Intl.Collator('en', { numeric: true });
const search = byId('search') as HTMLInputElement;
let current = '';

/** The address holds the selection, so that Back works and a link can be shared. */
function choose(id: string): void {
  if (id !== current) history.pushState(null, '', `#${id}`);
  show(id);
}

function show(wanted: string): void {
  current = jobAt(wanted) || datasetAt(wanted) ? wanted : 'j0';
  const region = document.activeElement?.closest('#canvas, #details');
  drawGraph(current, choose);
  drawDetails(current, choose);
  for (const result of document.querySelectorAll<HTMLElement>('.result'))
    result.setAttribute('aria-current', String(result.dataset.id === current));
  // What had the focus has been drawn anew.
  if (region)
    (region.querySelector<HTMLElement>(`[data-id="${CSS.escape(current)}"]`) ?? byId('details')).focus({
      preventScroll: true,
    });
}

function drawResults(): void {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const matches = (...texts: (string | undefined)[]): boolean =>
    words.every((word) => texts.some((text) => text?.toLowerCase().includes(word)));
  const datasets = model.datasets.flatMap(({ name }, at) => (matches(name) ? `d${at}` : []));
  const groups = {
    Jobs: model.jobs.flatMap(({ name, description, file, tags }, at) =>
      matches(name, description, file, ...tags) ? `j${at}` : [],
    ),
    Sources: datasets.filter((id) => !inputs.has(id)),
    Targets: datasets.filter((id) => inputs.has(id)),
    Columns:
      words.length === 0
        ? []
        : model.datasets.flatMap(({ name, columns }, at) =>
            columns.flatMap((column, index) =>
              matches(name, column.name, column.description) && !matches(name) ? `d${at}.${index}` : [],
            ),
          ),
  };
  const resultOf = (id: string): HTMLElement => {
    const [job, dataset, column] = [jobAt(id), datasetAt(id), columnAt(id)];
    const note = job ? job.runs[0]?.status : column ? dataset?.name : dataset?.format;
    const made = button(
      'result',
      () => choose(id),
      label((job ?? column ?? dataset)?.name ?? ''),
      note !== undefined && label(note, `tag ${job ? note : ''}`),
    );
    made.dataset.id = id;
    made.setAttribute('aria-current', String(id === current));
    return made;
  };
  const found = Object.entries(groups).flatMap(([title, ids]) =>
    ids.length === 0
      ? []
      : [
          element('h3', '', `${title} · ${ids.length.toLocaleString('en-US')}`),
          ...ids
            .sort((a, b) => BY_NAME.compare(nameOf(a), nameOf(b)))
            .slice(0, MOST_RESULTS)
            .map(resultOf),
          ...(ids.length > MOST_RESULTS ? [element('p', 'quiet', 'Search to find the others.')] : []),
        ],
  );
  byId('results').replaceChildren(...(found.length > 0 ? found : [element('h3', '', 'Nothing matches')]));
}

function onKey(event: KeyboardEvent): void {
  const focused = document.activeElement as HTMLElement;
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const peers = [...(focused.closest('nav, #canvas')?.querySelectorAll<HTMLElement>('input, button') ?? [])];
  if (event.key === '/' && focused !== search) search.select();
  else if (event.key === 'Enter' && focused === search) peers[1]?.click();
  else if (event.key === 'Escape' && focused !== search) choose(nodeOf(current));
  else if (step && peers.length > 0) peers[peers.indexOf(focused) + step]?.focus();
  else return;
  if (event.key === '/') search.focus();
  event.preventDefault();
}

document.title = `${model.title} · etlc`;
byId('title').textContent = model.title;
byId('summary').textContent = [
  counted(model.jobs.length, 'job'),
  counted(model.datasets.length, 'dataset'),
  counted(model.jobs.flatMap(({ audits }) => audits).length, 'audit'),
].join(' · ');
byId('theme').addEventListener('click', () => {
  const { dataset } = document.documentElement;
  dataset.theme =
    (dataset.theme ?? (matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light')) === 'dark'
      ? 'light'
      : 'dark';
});
byId('whole').addEventListener('click', () => {
  toggleWhole();
  choose(
    jobAt(current) ? current : ([inputs, outputs].flatMap((links) => links.get(nodeOf(current)) ?? [])[0] ?? 'j0'),
  );
});
byId('zoom-in').addEventListener('click', () => zoomTo((now) => now * 1.25));
byId('zoom-out').addEventListener('click', () => zoomTo((now) => now / 1.25));
byId('zoom-fit').addEventListener('click', () => zoomTo(fitting()));
byId('viewport').addEventListener('pointermove', ({ buttons, pointerType, movementX, movementY }) => {
  if (buttons === 1 && pointerType === 'mouse') byId('viewport').scrollBy(-movementX, -movementY);
});
search.addEventListener('input', drawResults);
addEventListener('keydown', onKey);
addEventListener('popstate', () => show(location.hash.slice(1)));
drawResults();
if (model.jobs.length > 0) show(location.hash.slice(1));
