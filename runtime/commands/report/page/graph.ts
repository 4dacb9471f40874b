import type * as Dagre from '@dagrejs/dagre';
import { button, byId, counted, element, label, nameParts } from './dom.ts';
import { columnAt, datasetAt, inputs, jobAt, model, nameOf, nodeOf, outputs, reach } from './project.ts';

declare const dagre: typeof Dagre;

interface Size {
  width: number;
  height: number;
}

interface Box extends Size {
  x: number;
  y: number;
}

/** More than this cannot be read, so a larger project shows what lies around the selection. */
const MOST_NODES = 60;
const MOST_AROUND = 32;
const MOST_COLUMNS = 10;
const [HEAD, ROW, LETTER] = [32, 22, 8];
const [NARROWEST_CARD, WIDEST_CARD] = [210, 720];
/** A project of more jobs than the first opens on its jobs alone. Beyond the second, laying those out takes too long. */
const [FEW_JOBS, MOST_JOBS] = [8, 300];
/** What does not fit at this scale is scrolled to, since smaller names could not be read. */
const [SMALLEST_FIT, SMALLEST_WHOLE] = [0.7, 0.85];
/** The widths at which the names of all jobs may be wrapped, up to this many jobs. */
const [LINE_WIDTHS, MOST_TO_WRAP] = [[170, 140, 110], 100];
const LINE = 14;

let shown = '';
let size = { width: 1, height: 1 };
let scale = 1;
let wantsWhole = model.jobs.length > FEW_JOBS;

/** Goes between all the jobs, and the data around the selection. */
export function toggleWhole(): void {
  wantsWhole = byId('whole').getAttribute('aria-pressed') !== 'true';
}

export function drawGraph(selected: string, select: (id: string) => void): void {
  const isTracing = columnAt(selected) !== undefined;
  const [from, to] = [inputs, outputs].map((links) => (isTracing ? reach(selected, links) : new Set<string>())) as [
    Set<string>,
    Set<string>,
  ];
  const lit = new Set([selected, ...from, ...to]);
  const isWhole = wantsWhole && model.jobs.length <= MOST_JOBS && jobAt(selected) !== undefined;
  byId('whole').setAttribute('aria-pressed', String(isWhole));
  byId('whole').hidden = model.jobs.length > MOST_JOBS;
  const { nodes, hidden } = isWhole
    ? { nodes: model.jobs.map((_, at) => `j${at}`), hidden: 0 }
    : visibleNodes(selected, lit);
  const after = (id: string): readonly string[] =>
    (outputs.get(id) ?? []).flatMap((next) =>
      isWhole ? (outputs.get(next) ?? []).filter((reader) => reader !== id) : next,
    );
  const rows = new Map(nodes.map((id) => [id, visibleColumns(id, lit)]));

  const laidOut = (spacing: Dagre.GraphLabel, sizeOf: (id: string) => Size) => {
    const made = new dagre.graphlib.Graph()
      .setGraph({ rankdir: 'LR', marginx: 20, marginy: 14, ...spacing })
      .setDefaultEdgeLabel(() => ({}));
    for (const id of nodes) made.setNode(id, sizeOf(id));
    for (const id of nodes) for (const next of after(id)) if (rows.has(next)) made.setEdge(id, next);
    dagre.layout(made);
    return made;
  };
  byId('stage').parentElement?.classList.toggle('whole', isWhole);
  // Long names make a deep project too wide, and wrapped ones make a flat project too high.
  const layouts = isWhole
    ? (nodes.length > MOST_TO_WRAP ? [WIDEST_CARD] : [WIDEST_CARD, ...LINE_WIDTHS]).map((width) =>
        laidOut({ nodesep: 4, edgesep: 1, ranksep: 26, marginx: 8, marginy: 6 }, (id) => sizeOfJob(id, width)),
      )
    : [laidOut({ nodesep: 18, ranksep: 52 }, (id) => sizeOfCard(id, rows.get(id)?.length ?? 0))];
  const graph = layouts.reduce((best, next) => (fitting(next.graph()) > fitting(best.graph()) ? next : best));
  const boxOf = (id: string): Box => graph.node(nodeOf(id)) as Box;
  const topOf = (id: string): number => boxOf(id).y - boxOf(id).height / 2;

  const svg = document.createElementNS('http://www.w3.org/2000/svg', 'svg');
  const path = (className: string, shape: string): void => {
    const made = svg.appendChild(document.createElementNS(svg.namespaceURI, 'path'));
    made.setAttribute('class', className);
    made.setAttribute('d', shape);
  };
  /** From the right of one to the left of the other, at the height of a column's row or else in the middle. */
  const connect = (
    a: string,
    b: string,
    className: string,
    via: readonly { x: number; y: number }[] = [],
  ): { x: number; y: number } => {
    const end = (id: string, side: number): { x: number; y: number } => {
      const row = rows.get(nodeOf(id))?.indexOf(id) ?? -1;
      return {
        x: boxOf(id).x + (side * boxOf(id).width) / 2,
        y: row === -1 ? boxOf(id).y : topOf(id) + HEAD + (row + 0.5) * ROW + 1,
      };
    };
    const points = [end(a, 1), ...via, end(b, -1)];
    path(
      className,
      points
        .map(({ x, y }, at) => {
          const last = points[at - 1];
          const bend = last ? Math.max(20, Math.abs(x - last.x) / 2) : 0;
          return last ? `C${last.x + bend} ${last.y} ${x - bend} ${y} ${x} ${y}` : `M${x} ${y}`;
        })
        .join(''),
    );
    return end(b, -1);
  };
  for (const edge of graph.edges()) {
    // Only an edge that passes other nodes needs the layout's bends.
    const bends: { x: number; y: number }[] = graph.edge(edge).points ?? [];
    const { x, y } = connect(
      edge.v,
      edge.w,
      !isWhole ? 'unlit' : edge.w === selected ? 'from' : edge.v === selected ? 'to' : 'unlit',
      bends.length > 3 && boxOf(edge.v).x < boxOf(edge.w).x ? bends.slice(1, -1) : [],
    );
    path('arrow unlit', `M${x} ${y}l-7 -4v8z`);
  }
  const litNodes = new Set([...lit].map(nodeOf));
  for (const id of isTracing ? lit : [])
    for (const next of outputs.get(id) ?? []) {
      if (!lit.has(next) || !rows.has(nodeOf(id)) || !rows.has(nodeOf(next)) || nodeOf(id) === nodeOf(next)) continue;
      // The line goes through the job that carries the column.
      const job = inputs
        .get(nodeOf(next))
        ?.find((writer) => rows.has(writer) && inputs.get(writer)?.includes(nodeOf(id)));
      const colour = from.has(id) ? 'from' : 'to';
      connect(id, job ?? next, colour);
      if (job === undefined) continue;
      connect(job, next, colour);
      litNodes.add(job);
    }

  const cards = nodes
    .toSorted((a, b) => boxOf(a).x - boxOf(b).x || boxOf(a).y - boxOf(b).y)
    .map((id) => {
      const card = cardOf(
        id,
        rows.get(id) ?? [],
        (column) => (column === selected ? 'chosen' : from.has(column) ? 'from' : to.has(column) ? 'to' : ''),
        select,
      );
      card.classList.toggle('selected', id === selected);
      card.classList.toggle('unlit', !litNodes.has(id));
      const { x, width, height } = boxOf(id);
      Object.assign(card.style, {
        left: `${x - width / 2}px`,
        top: `${topOf(id)}px`,
        width: `${width}px`,
        height: `${height}px`,
      });
      return card;
    });

  const canvas = byId('canvas');
  size = { width: graph.graph().width ?? 1, height: graph.graph().height ?? 1 };
  Object.assign(canvas.style, { width: `${size.width}px`, height: `${size.height}px` });
  canvas.classList.toggle('tracing', isTracing);
  canvas.replaceChildren(svg, ...cards);
  const isNew = shown !== nodes.toSorted().join();
  if (isNew) zoomTo(Math.max(isWhole ? SMALLEST_WHOLE : SMALLEST_FIT, fitting()));
  shown = nodes.toSorted().join();
  const place = isNew ? 'center' : 'nearest';
  canvas.querySelector('.chosen, .selected')?.scrollIntoView({ block: place, inline: place });
  byId('status').replaceChildren(
    ...(isTracing
      ? [
          `${nameOf(selected)} `,
          element('span', 'key-from', `comes from ${counted(from.size, 'column')}`),
          ' and ',
          element('span', 'key-to', `goes to ${counted(to.size, 'column')}`),
          '. ',
        ]
      : [isWhole ? 'Each job, after those that it reads. ' : 'Pick a column to see where it comes from and goes. ']),
    hidden > 0
      ? `Showing what is nearest to ${nameOf(nodeOf(selected))}; ${hidden.toLocaleString('en-US')} more are not shown.`
      : '',
  );
}

function sizeOfCard(id: string, columns: number): Size {
  const lines = Math.min(columns + 1, datasetAt(id)?.columns.length ?? 0);
  const name = nameOf(id).length * LETTER;
  return {
    width: Math.min(WIDEST_CARD, jobAt(id) ? 48 + name : Math.max(NARROWEST_CARD, 84 + name)),
    height: HEAD + lines * ROW + 2,
  };
}

const ruler = document.createElement('canvas').getContext('2d') as CanvasRenderingContext2D;

/** Among all the jobs: its name, in lines of at most this width. */
function sizeOfJob(id: string, most: number): Size {
  ruler.font = '12px system-ui, sans-serif';
  const lines: number[] = [];
  for (const word of nameParts(nameOf(id))) {
    const { width } = ruler.measureText(word);
    lines.push((lines.at(-1) ?? most) + width > most ? width : (lines.pop() as number) + width);
  }
  const mark = jobAt(id)?.runs[0]?.status === 'failed' ? 18 : 0;
  // Text is a little wider at some scales.
  return { width: Math.ceil(Math.max(...lines) * 1.04) + 12 + mark, height: lines.length * LINE + 6 };
}

export function fitting({ width = 1, height = 1 }: Partial<Size> = size): number {
  const { clientWidth, clientHeight } = byId('viewport');
  return Math.min(1, (clientWidth - 4) / width, (clientHeight - 4) / height);
}

export function zoomTo(next: number | ((now: number) => number)): void {
  scale = Math.min(2, Math.max(0.1, typeof next === 'number' ? next : next(scale)));
  byId('canvas').style.zoom = String(scale);
}

function visibleNodes(selected: string, lit: ReadonlySet<string>): { nodes: string[]; hidden: number } {
  const all = [...model.datasets.map((_, at) => `d${at}`), ...model.jobs.map((_, at) => `j${at}`)];
  if (all.length <= MOST_NODES) return { nodes: all, hidden: 0 };
  const start = nodeOf(selected);
  const carriers = new Set([...lit].map(nodeOf));
  // While a column is traced, only the datasets that carry it count, and the jobs between them.
  const counts = (id: string): boolean =>
    lit.size === 1 ||
    carriers.has(id) ||
    (jobAt(id) !== undefined &&
      [inputs, outputs].every((links) => links.get(id)?.some((other) => carriers.has(other))));
  const nodes = new Set([start]);
  const walk = (links: typeof inputs, limit: number): void => {
    const queue = [start];
    for (const id of queue)
      for (const next of links.get(id) ?? []) {
        if (nodes.size >= limit || nodes.has(next) || !counts(next)) continue;
        nodes.add(next);
        queue.push(next);
      }
  };
  walk(inputs, MOST_AROUND * 0.7);
  walk(outputs, MOST_AROUND);
  return { nodes: [...nodes], hidden: all.length - nodes.size };
}

function visibleColumns(id: string, lit: ReadonlySet<string>): string[] {
  const all = datasetAt(id)?.columns.map((_, at) => `${id}.${at}`) ?? [];
  return all.filter((column, at) => all.length <= MOST_COLUMNS + 1 || at < MOST_COLUMNS || lit.has(column));
}

function cardOf(
  id: string,
  columns: readonly string[],
  lightOf: (column: string) => string,
  select: (id: string) => void,
): HTMLElement {
  const [dataset, job] = [datasetAt(id), jobAt(id)];
  const pick = (own: string, className: string, ...children: (HTMLElement | false | undefined)[]): HTMLElement => {
    const made = button(className, () => select(own), ...children);
    made.dataset.id = own;
    return made;
  };
  const more = (dataset?.columns.length ?? 0) - columns.length;
  return element(
    'div',
    job ? 'node job' : 'node',
    pick(
      id,
      'head',
      job?.runs[0]?.status === 'failed' && element('span', 'failed', '✕'),
      label(nameOf(id)),
      dataset && element('span', 'tag', dataset.notes[0] === 'view' ? 'view' : dataset.format),
    ),
    ...columns.map((column) =>
      pick(
        column,
        `column ${lightOf(column)}`,
        label(columnAt(column)?.name ?? ''),
        label(`${columnAt(column)?.type}${columnAt(column)?.nullable ? '?' : ''}`, 'quiet'),
      ),
    ),
    more > 0 && button('column quiet', () => select(id), `and ${more} more`),
  );
}
