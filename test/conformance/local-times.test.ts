// `Date`'s local methods in a project's time zone, and the packages that rest on them.
import { readFileSync } from 'node:fs';
import { fromRows, mapping, nodeFunction, record, t } from 'etlc';
import { checkAgreement } from 'etlc/testing';
import { expect, test, vi } from 'vitest';
import { compile } from '../../dist/compiler/compile/compile.js';
import { DATE_CALLS } from '../support/date-functions.ts';
import { isLocal, kind, rowsOf, workspace } from '../support/engine.ts';
import { loadSource } from '../support/load-source.ts';
import { sliceOnServer } from '../support/slice.ts';

const Row = record({ id: t.int(), at: t.timestamp(), until: t.timestamp(), text: t.string(), n: t.int() });
/** Around the changes of the clocks in Berlin and on Lord Howe Island, and at the ends of months and years. */
const TIMES = [
  '2024-03-30 01:30:00',
  '2024-03-31 00:59:59.999',
  '2024-03-31 02:30:00',
  '2024-10-26 00:30:00',
  '2024-10-27 01:30:00',
  '2024-10-27 02:30:00',
  '2024-04-06 14:45:00',
  '2024-10-06 02:15:00',
  '2024-01-31 23:30:00',
  '2020-12-31 23:00:00',
  '2024-02-29 12:00:00',
  '1969-07-20 20:17:40',
];
const ROWS = TIMES.map((at, id) => ({
  id,
  at,
  until: TIMES[(id * 5 + 2) % TIMES.length],
  text: [at.replace(' ', 'T'), `${at.replace(' ', 'T')}Z`, at.slice(0, 10)][id % 3],
  n: [1, -1, 7, 1, 0, -30][id % 6],
}));

const projectIn = (timeZone) => workspace({ 'etlc.config.ts': `export default { timeZone: '${timeZone}' };` }).folder;

/** The engine goes first, while the machine is in another zone. */
async function expectAgreementIn(zone, fn) {
  const found = await rowsOf(fromRows(Row, ROWS).sort({ id: 'asc' }).map(fn), { cwd: projectIn(zone) });
  expect(new Date(0).getTimezoneOffset()).toBe(300);
  vi.stubEnv('TZ', zone);
  const expected = ROWS.map(fn);
  vi.unstubAllEnvs();
  expect(found).toEqual(expected);
}

test.each(sliceOnServer(['Europe/Berlin', 'Australia/Lord_Howe', 'UTC'], 3))('local methods in %s', (zone) =>
  expectAgreementIn(zone, ({ at, text, n }) => {
    const [date, moved, fixed] = [new Date(`${at}Z`), new Date(at), new Date(2024, 2, 31, 12)];
    if (n > 0) fixed.setHours(2, 30);
    return {
      parts: [date.getFullYear(), date.getMonth(), date.getDate(), date.getDay(), date.getHours(), date.getMinutes()],
      offset: date.getTimezoneOffset(),
      read: moved.getTime(),
      moved: moved.setDate(moved.getDate() + n),
      made: new Date(2024, 9, 26 + n, 2, 30).getTime(),
      parsed: Date.parse(text),
      fixed: fixed.getTime(),
    };
  }),
);

test.runIf(isLocal)('far times, invalid ones, and a nodeFunction', async () => {
  const hourOf = nodeFunction({ params: [t.double()], returns: t.int(), body: (time) => new Date(time).getHours() });
  await expectAgreementIn('Europe/Berlin', ({ id, n }) => ({
    far: new Date((id - 6) * 1.3e15 + n * 4e12).getHours(),
    offset: new Date(n * 4e12).getTimezoneOffset(),
    invalid: new Date(n === 1 ? 'never' : '1/31/2024 1:30 PM').setMinutes(n),
    revived: new Date(n === 1 ? Number.NaN : 0).setFullYear(2024),
    inNode: hourOf(id * 1e10),
  }));
  const hour = mapping(Row, record({ hour: t.double() }), ({ at }) => ({ hour: new Date(`${at}Z`).getHours() }));
  expect(await checkAgreement(hour, { cwd: projectIn('Asia/Kolkata'), rows: ROWS, count: 0 })).toBe(ROWS.length);
});

/** The calls that do not compile, each with a part of its message. */
const REFUSED = {
  'fns.addBusinessDays(a, n)': 'This loop has no bound',
  "dayjs(a).format('YYYY-MM-DD HH:mm')": 'toString() depends on',
};

const CALLS = Object.entries(DATE_CALLS).flatMap(([name, calls]) =>
  calls.map((call) => (name === 'dayjs' ? `dayjs${call}` : `fns.${call}`)),
);

async function functionOf(call) {
  const name = /^fns\.(\w+)/.exec(call)?.[1];
  const source = `${name ? `import * as fns from 'date-fns/${name}'` : "import dayjs from 'dayjs'"};
    const plain = (value) => (typeof value === 'object' ? value.valueOf() : value);
    export default ({ at, until, text, n }) => {
      const [a, b] = [new Date(at + 'Z'), new Date(until + 'Z')];
      return { value: plain(${call}) };
    };`;
  return (await loadSource(source, 'js')).default;
}

test.each(
  sliceOnServer(
    CALLS.filter((call) => !(call in REFUSED)),
    10,
  ),
)('%s', async (call) => {
  await expectAgreementIn('Europe/Berlin', await functionOf(call));
});

test.runIf(isLocal)('the others are refused, and the manual gives the share', async () => {
  for (const [call, message] of Object.entries(REFUSED)) {
    const sinks = [fromRows(Row, ROWS).map(await functionOf(call))];
    expect(() => compile('job', sinks, { engine: kind, root: '/', timeZone: 'Europe/Berlin' })).toThrow(message);
  }
  const share = `${CALLS.length - Object.keys(REFUSED).length} of ${CALLS.length}`;
  expect(readFileSync('docs/javascript.md', 'utf8')).toContain(`${share} common calls of date-fns and dayjs`);
});
