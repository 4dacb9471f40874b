// Generates plans as trees of forms, and makes them smaller.
import { ASKED, FORMS } from './forms.ts';
import { compute } from './oracle/compute.ts';
import { Random } from './random.ts';

const HOLE = /<(\w+)>/g;
const COLUMNS = ['a', 'b', 's', 'd', 'f'];
const MOST_STEPS = 7;
const MOST_ROWS = 2000;

/** The sizes of the tables that may fill a hole. A file is Parquet if it can be, so that a run knows its ranges. */
const TABLES = {
  anyTable: ['none', 'one', 'few', 'few', 'few', 'few', 'few', 'few', 'keys', 'keys', 'many'],
  manyTable: ['many'],
  keysTable: ['keys'],
  largeTable: ['large', 'many'],
  anyFile: ['one', 'few', 'few', 'keys', 'many'],
  manyFile: ['many'],
  keysFile: ['keys'],
};

/** A node is a form, the type that it fills, and a node for each of its holes; or a table. `part` asks for one type. */
function generateTree(random, tables, part) {
  // An engine's statistics, and the rules that need sizes, do most where all sources are of one kind.
  const favoured = random.oneIn(2) ? random.pick(tables).format : undefined;
  const tableOf = (size, formats) => {
    const fitting = tables.filter((table) => table.size === size);
    const liked = fitting.filter(({ format }) => formats.includes(format));
    return fitting.length > 0 ? random.pick(liked.length > 0 ? liked : fitting) : tableOf('many', formats);
  };
  let steps = part ? 1 : 1 + random.below(MOST_STEPS);
  const grow = (type, depth) => {
    const leaf = (form) => ({ type, form, parts: [] });
    const formats = type.endsWith('File') ? ['parquet', 'other'] : [favoured];
    if (type in TABLES) return { ...leaf(''), table: tableOf(random.pick(TABLES[type]), formats) };
    if (type === 'columns')
      return leaf(
        random
          .shuffled(COLUMNS)
          .map((name) => `'${name}'`)
          .join(', '),
      );
    if (type === 'fullOrder')
      return leaf(
        `{ ${random
          .shuffled(COLUMNS)
          .map((name) => `${name}: '${random.pick(FORMS.way)}'`)
          .join(', ')} }`,
      );
    const isLast = type === 'plan' ? steps-- <= 0 : depth > 12;
    const form = isLast ? FORMS[type][0] : random.pick(FORMS[type].slice(type === 'plan' ? 1 : 0));
    const holes = [...form.matchAll(HOLE)].map(([, part]) => part);
    // The later steps are drawn first, so that a plan that they join gets some of the steps too.
    const inner = type === 'plan' ? 0 : depth + 1;
    const parts = random.oneIn(3)
      ? holes
          .toReversed()
          .map((part) => grow(part, inner))
          .reverse()
      : holes.map((part) => grow(part, inner));
    return { type, form, parts };
  };
  return part ? grow(part, 0) : { type: 'whole plan', form: '', parts: [grow('result', 0), grow('anyTable', 0)] };
}

function textOf({ form, parts, table }) {
  const rest = [...parts];
  return table ? `from('${table.name}')` : form.replace(HOLE, () => textOf(rest.shift()));
}

const nodesOf = (node) => [node, ...node.parts.flatMap(nodesOf)];

/** The plan of a tree, with the rows that it must give. Nothing, if the oracle cannot say. */
export function planOf(tree, mayBeView) {
  const [result, other] = tree.parts;
  let source = `return ${textOf(result)};`;
  for (const [name, definition] of [...Object.entries(ASKED), ['other', textOf(other)]])
    if (source.includes(`${name}.`)) source = `const ${name} = ${definition};\n${source}`;
  const tables = new Map(
    nodesOf(tree).flatMap(({ table }) => (table && source.includes(`'${table.name}'`) ? [[table.name, table]] : [])),
  );
  const expected = compute(source, (name) => tables.get(name).rows);
  const isSorted = result.form === '<sorted>';
  // A view has no order, and nothing that a run would store.
  const isView = mayBeView && !isSorted && !/cache|InNode|iterate|expect/.test(source);
  return expected?.rows.length <= MOST_ROWS ? { tree, source, tables, expected, isSorted, isView } : undefined;
}

export function generatePlan(seed, tables, mayBeView) {
  const random = new Random(`plan ${seed}`);
  for (;;) {
    const plan = planOf(generateTree(random, tables), mayBeView);
    // A result of no rows shows little, but it does show a row too many.
    if (plan && (plan.expected.rows.length > 0 || random.oneIn(3))) return { ...plan, seed };
  }
}

/** Plans in which one part, most often a small one, is drawn again. */
export function mutantsOf({ tree, source }, random, tables, count) {
  const nodes = nodesOf(tree.parts[0]);
  const replaced = (node, before, after) =>
    node === before ? after : { ...node, parts: node.parts.map((part) => replaced(part, before, after)) };
  return Array.from({ length: count }, () => random.pick(nodes))
    .map((node) => planOf(replaced(tree, node, generateTree(random, tables, node.type))))
    .filter((plan) => plan && plan.source !== source);
}

function* smallerTables(table) {
  const { rows } = table;
  if (table.format !== 'rows' && rows.length < 100) yield { ...table, format: 'rows' };
  const size = Math.ceil(rows.length / (rows.length > 8 ? 4 : 8));
  for (let at = 0; at < rows.length; at += size) yield { ...table, rows: rows.toSpliced(at, size) };
}

const simplest = (type, form = FORMS[type][0]) => ({
  type,
  form,
  parts: [...form.matchAll(HOLE)].map(([, part]) => simplest(part)),
});

/** A part gives way to a part of its own, or to its simplest form. */
function* smallerForms(node) {
  const inside = node.parts.flatMap(nodesOf);
  for (const part of inside) if (part.type === node.type) yield part;
  if (node.type === 'result' && node.form !== '<plan>')
    yield { ...node, form: '<plan>', parts: [inside.find(({ type }) => type === 'plan')] };
  if (node.type === 'plan')
    for (const part of inside)
      if (node.form !== '<table>' && ['table', 'many', 'keys'].includes(part.type))
        yield { ...node, form: '<table>', parts: [part] };
  const [first] = FORMS[node.type] ?? [];
  if (
    first &&
    first !== node.form &&
    !/<(plan|\w*table|many|keys|\w*step|columns|fullOrder)>/i.test(first) &&
    !/step/i.test(node.type)
  )
    yield simplest(node.type);
  for (const [at, part] of node.parts.entries())
    for (const smaller of smallerForms(part)) yield { ...node, parts: node.parts.with(at, smaller) };
}

const withTable = (node, before, after) =>
  node.table === before
    ? { ...node, table: after }
    : { ...node, parts: node.parts.map((part) => withTable(part, before, after)) };

/** The trees that are one step smaller. */
export function* smallerThan({ tree, tables }) {
  yield* smallerForms(tree);
  for (const table of tables.values())
    for (const smaller of smallerTables(table)) yield withTable(tree, table, smaller);
}
