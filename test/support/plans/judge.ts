// Compares the rows that an engine gives for plans with the oracle's.
import { fetchResults, readViews } from './execute.ts';
import { datasetsOf } from './vocabulary.ts';

export function show(value, zerosAreSigned = true) {
  if (typeof value === 'string') return value === '' || value === 'null' ? `'${value}'` : value;
  if (Array.isArray(value)) return `[${value.map((each) => show(each, zerosAreSigned)).join(' ')}]`;
  return zerosAreSigned && Object.is(value, -0) ? '-0' : String(value);
}

function without(lines, others) {
  const counts = new Map();
  for (const line of others) counts.set(line, (counts.get(line) ?? 0) + 1);
  return lines.filter((line) => counts.set(line, (counts.get(line) ?? 0) - 1).get(line) < 0);
}

function differenceOf({ expected: { rows, zerosAreSigned }, isSorted }, { names, rows: fetched }) {
  const lineOf = (values) => values.map((value, at) => `${names[at]}: ${show(value, zerosAreSigned)}`).join(', ');
  const own = Object.keys(rows[0] ?? {});
  if (rows.length > 0 && own.toSorted().join() !== names.toSorted().join()) return `the columns ${names}, not ${own}`;
  const [wanted, actual] = [rows.map((row) => lineOf(names.map((name) => row[name]))), fetched.map(lineOf)];
  const lines = [
    ...without(wanted, actual)
      .slice(0, 5)
      .map((line) => `  lacks ${line}`),
    ...without(actual, wanted)
      .slice(0, 5)
      .map((line) => `  has   ${line}`),
  ];
  if (lines.length > 0) return `other rows (${actual.length} for ${wanted.length}):\n${lines.join('\n')}`;
  if (isSorted && wanted.join('\n') !== actual.join('\n')) return `another order:\n  ${actual.join('\n  ')}`;
}

const failureOf = (error) =>
  `a failure: ${error.diagnostics?.map(({ code, message }) => `${code} ${message}`).join('\n') ?? error.stack}`;

/** Gives what is wrong with each plan. They are the loads of one job, which looks at each source once. */
async function faultsOf(plans, storage, options) {
  if (plans.length === 0) return [];
  const tables = new Map(plans.flatMap((plan) => [...plan.tables]));
  await storage.store(tables.values());
  const datasets = datasetsOf(
    plans.map(({ source }) => source),
    (name) => storage.read(tables.get(name)),
  );
  try {
    const results = await (plans[0].isView ? readViews : fetchResults)(datasets, storage, options);
    return plans.map((plan, at) => differenceOf(plan, results[at]));
  } catch (error) {
    if (plans.length === 1) return [failureOf(error)];
    const half = Math.ceil(plans.length / 2);
    const faults = [];
    for (const some of [plans.slice(0, half), plans.slice(half)])
      faults.push(...(await faultsOf(some, storage, { optimize: options.optimize })));
    return faults.some(Boolean) ? faults : faults.with(0, `with ${plans.length - 1} more plans, ${failureOf(error)}`);
  }
}

/** The plans that are wrong, each with its fault. */
export async function judge(plans, storage, options = {}) {
  const found = [];
  for (const alike of [plans.filter(({ isView }) => isView), plans.filter(({ isView }) => !isView)])
    for (const [at, fault] of (await faultsOf(alike, storage, options)).entries())
      if (fault) found.push({ plan: alike[at], fault });
  return found;
}
