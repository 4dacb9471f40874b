// Every source and target has the same columns, so that any job can read any other.

export const COLUMNS = ['id', 'day', 'due', 'region', 'amount'];

/** The ids of outside rows lie below this. The second of two jobs that share a target adds it to its own. */
export const IDS = 10;

/** The region that fails an audit. */
export const BAD = 'bad';

/** A month ends among them. */
export const DAYS = ['2024-01-30', '2024-01-31', '2024-02-01', '2024-02-02', '2024-02-03'];

export const STARTS = { day: DAYS[0], month: '2024-01-01' };

export function after(date, count, unit = 'day') {
  const [year, month, day] = date.split('-').map(Number);
  const moved = unit === 'day' ? Date.UTC(year, month - 1, day + count) : Date.UTC(year, month - 1 + count, day);
  return new Date(moved).toISOString().slice(0, 10);
}

/** Those that have ended by `today`; with `partial`, also the one in progress. */
export function intervalsOf({ every, partial }, today) {
  const intervals = [];
  for (let start = STARTS[every]; start <= today; start = after(start, 1, every))
    intervals.push({ start, end: after(start, 1, every) });
  return partial ? intervals : intervals.slice(0, -1);
}

export const within = (rows, { start, end }) => rows.filter(({ day }) => day >= start && day < end);

export const textOf = (row) => COLUMNS.map((name) => row[name]).join(' ') + (row.isClosed ? ' closed' : '');

export const show = (rows) => (rows ? `[${rows.map(textOf).sort().join(', ')}]` : 'nothing');

export const areSame = (one, other) => show(one ?? []) === show(other ?? []);

export function groupsOf(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) groups.set(keyOf(row), [...(groups.get(keyOf(row)) ?? []), row]);
  return [...groups.values()];
}
