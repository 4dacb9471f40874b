// Makes a plan that fails as small as it can be, and describes it.
import { planOf, smallerThan } from './generate.ts';
import { judge, show } from './judge.ts';

/** A smaller plan must fail in the same way. */
const kindOf = (fault) => /^a failure: \w+|^\w+/.exec(fault)[0];

function describeTable({ name, format, isLong, precision, scale, nullable, rows }) {
  const types = `b is ${isLong ? 'long' : 'int'}, d is decimal(${precision}, ${scale}), nullable: ${nullable.join(' ') || 'none'}`;
  const lines = rows.slice(0, 12).map((row) =>
    Object.entries(row)
      .map(([column, value]) => `${column}: ${show(value)}`)
      .join(', '),
  );
  return [`${name} (${format}, ${rows.length} rows; ${types})`, ...lines].join('\n  ');
}

/** At most `tries` smaller plans are run. */
export async function shrink(given, firstFault, storage, tries) {
  let [plan, fault, left] = [given, firstFault, tries];
  // Going on from the same place spares trying again what has just failed to help.
  for (let [skip, hasShrunk] = [0, false]; left > 0; skip++) {
    const trees = [...smallerThan(plan)];
    if (skip >= trees.length) {
      if (!hasShrunk) break;
      [skip, hasShrunk] = [-1, false];
      continue;
    }
    const smaller = planOf(trees[skip], plan.isView);
    if (
      !smaller ||
      (smaller.source === plan.source && [...plan.tables].every(([name, table]) => smaller.tables.get(name) === table))
    )
      continue;
    left--;
    const found = (await judge([smaller], storage))[0]?.fault;
    if (found && kindOf(found) === kindOf(fault)) [plan, fault, skip, hasShrunk] = [smaller, found, skip - 1, true];
  }
  const [unoptimized] = await judge([plan], storage, { optimize: false });
  return [
    plan.source,
    ...[...plan.tables.values()].map(describeTable),
    `${plan.isView ? 'As a view it' : 'It'} gives ${fault}`,
    `Without the optimizer it is ${unoptimized ? 'wrong too' : 'right'}.`,
  ].join('\n');
}
