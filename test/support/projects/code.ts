// Writes a generated job as the file that a user would.
import { isKeyed, loadsOf, SIDE_ID, stepsOf, writersOf } from './jobs.ts';
import { BAD, STARTS } from './rows.ts';
import { SELECT, STEPS, WINDOW } from './steps.ts';
import { STORES } from './stores.ts';

const HEAD = `import { dateAdd, fromCsv, fromJob, fromJson, fromParquet, fromTable, job, nodeFunction, record, t, toCsv, toJson, toParquet, toTable, toView } from 'etlc';
const Row = record({ id: t.long(), day: t.date(), due: t.date(), region: t.string(), amount: t.long() });
`;

const written = (value) =>
  JSON.stringify(value)
    .replace(/"(\w+)":/g, ' $1: ')
    .replaceAll('"', "'")
    .replace(/}$/, ' }');

function loadCode(load, locate) {
  const { store, mode, missing, partitionBy, versioned } = load;
  if (mode === 'view') return `toView('${locate(load)}')`;
  const options = {
    mode: mode === 'replace' ? undefined : mode,
    time: mode === 'replaceInterval' ? 'day' : undefined,
    key: isKeyed(load) ? ['id'] : undefined,
    missing,
    partitionBy: partitionBy && [partitionBy],
    versioned: versioned || undefined,
    ...STORES[store].options,
  };
  return `to${STORES[store].format}('${locate(load)}', ${written(options)})`;
}

/** All but the imports and the record. `locate` gives the path or the table of a source or a load. */
export function bodyOf(job, { jobs, sources }, locate) {
  const imports = new Set();
  const read = ({ name, byJob }) => {
    const [writer] = writersOf(jobs, name);
    const place = writer ? loadsOf(writer).find((load) => load.name === name) : sources[name];
    const isHistory = place.mode === 'history';
    const Record = isHistory ? 'Row.extend({ validTo: t.timestamp().nullable() })' : 'Row';
    const isByJob = byJob && place === writer?.load;
    if (isByJob) imports.add(`import ${writer.name} from './${writer.name}.etl.ts';\n`);
    const source = isByJob
      ? `fromJob(${writer.name})`
      : `from${STORES[place.store].format}('${locate(place)}', ${Record})`;
    return isHistory ? `${source}.filter((r) => r.validTo === null)${SELECT}` : source;
  };
  const windowed = (input) => read(input) + (job.every ? WINDOW.code(job.window) : '');
  const steps = [
    windowed(job.input),
    ...stepsOf(job).map((step) => STEPS[step.kind].code(step, { read, windowed })),
    job.readsItself && `.join(${read({ name: job.load.name })}, { type: 'anti', on: ['id'] })`,
    job.side && `.expect('main', (r) => r.id !== ${SIDE_ID}, { onFailure: ${loadCode(job.side, locate)} })`,
    job.hasAudit && `.expect('good', (r) => r.region !== '${BAD}')`,
    `.into(${loadCode(job.load, locate)})`,
  ];
  const { every, lookback, onChange, partial } = job;
  const schedule = every
    ? `${written({ every, start: STARTS[every], lookback, onChange, partial }).slice(1, -2)},`
    : '';
  const inNode = job.steps.find(({ kind }) => kind === 'inNode');
  return [
    ...imports,
    inNode
      ? `const N = ${inNode.n};\nconst inNode = nodeFunction({ params: [t.long()], returns: t.long(), body: (amount) => amount + N });\n`
      : '',
    `export default job('${job.name}', {${schedule} params: record({ bonus: t.int() }), plan: ({ bonus }, { interval }) =>\n`,
    `  ${steps.filter(Boolean).join('\n    ')} });\n`,
  ].join('');
}

/** Each of a job's `moves` shifts its code and renames a variable, which changes nothing. */
export function fileOf(job, project, locate) {
  const moves = job.moves ?? 0;
  return HEAD + '\n'.repeat(moves) + bodyOf(job, project, locate).replace(/\br\b/g, `r${moves}`);
}
