// Functions imported straight from well-known packages. Each either agrees with JavaScript or is refused.
import { readFileSync } from 'node:fs';
import { record, t } from 'etlc';
import { expect, test } from 'vitest';
import { expectAgreement } from '../support/agree.ts';
import { firstDifference } from '../support/cases.ts';
import { kind } from '../support/engine.ts';
import { loadSource } from '../support/load-source.ts';
import { PACKAGE_CALLS, PACKAGE_ROWS } from '../support/package-functions.ts';
import { sliceOnServer } from '../support/slice.ts';

const Row = record({ s: t.string(), x: t.double(), n: t.int() });

/** The calls that do not compile, each with a part of its message. */
const REFUSED = {
  'lodash padStart(s, 12, "0")': 'changes an object from outside',
  'es-toolkit deburr(s)': 'normalize() has no translation',
  'es-toolkit isJSON(s)': 'JSON.parse()',
  'validator isSlug(s)': 'lookahead that cannot be rewritten',
  'validator isISO8601(s)': 'lookahead that cannot be rewritten',
  'validator isDate(s)': 'next() has no translation',
  'validator normalizeEmail(s)': 'false or string',
  'voca slugify(s)': 'lookahead that cannot be rewritten',
  'voca latinise(s)': 'lookahead that cannot be rewritten',
};

const calls = Object.entries(PACKAGE_CALLS).flatMap(([name, own]) =>
  own.map((call) => [`${name} ${call}`, name, call]),
);

// A refusal needs no server.
const here = calls.filter(([title]) => kind === 'duckdb' || !(title in REFUSED));

test.each(sliceOnServer(here, 10))('%s', async (title, name, call) => {
  const imported = /^(es-toolkit|change-case)$/.test(name) ? '* as all' : 'all';
  const source = `import ${imported} from '${name}'; export default ({ s, x, n }) => ({ value: all.${call} });`;
  const error = await expectAgreement(Row, PACKAGE_ROWS, (await loadSource(source, 'js')).default).catch(
    (thrown) => thrown,
  );
  const outcome = error ? firstDifference(error, PACKAGE_ROWS) : 'agrees';
  expect(outcome).toMatch(REFUSED[title] ?? /^agrees$/);
  if (error) expect(error.code).toMatch(/^ETL[23]/);
});

test('the manual gives the share that compiles', () => {
  const compiled = calls.length - Object.keys(REFUSED).length;
  expect(compiled / calls.length).toBeGreaterThanOrEqual(0.8);
  expect(readFileSync('docs/javascript.md', 'utf8')).toContain(`${compiled} of ${calls.length}`);
});
