import { readFileSync } from 'node:fs';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import { project } from '../support/project.ts';

const FILES = {
  'etlc.config.ts':
    "export default { reporters: [{ type: 'prometheus', folder: 'kept' }, { type: 'jsonLines', path: 'kept/runs.jsonl' }] };",
  'j.etl.ts': `import { fromCsv, job, record, t, toCsv } from 'etlc';
    export default job('j', {
      params: record({ word: t.string().secret(), pin: t.int().secret(), place: t.string().secret() }),
      plan: ({ word, pin, place }) => fromCsv('in.csv', record({ name: t.string(), n: t.int() }))
        .add((r) => {
          if (r.n === 0) throw new Error('no amount for ' + r.name);
          return { salted: r.name + word, lines: r.name + (word + '\\n'), pin, big: r.n * r.n * r.n };
        })
        .metrics((g) => ({ highest: g.max((r) => r.pin) }))
        .into(toCsv('out/' + place + '/rows.csv')),
    });`,
};
const PARAMS = ["word=Qu'ote\\Zq", 'pin=7319452', 'place=Hush Zq'];
const keptIn = (folder) =>
  globSync('{kept,.etlc,build}/**', { cwd: folder, absolute: true, dot: true })
    .map((file) => readFileSync(file, 'utf8'))
    .join('\n');

test('a secret of any type or spelling reaches no log, record, metric or report', async () => {
  const { etlc, folder, read } = project({ ...FILES, 'in.csv': 'name,n\na,1\n' });
  const { code, stderr } = await etlc('run', '.', ...PARAMS, '--log-level', 'trace');
  expect(code).toBe(0);
  expect(read('out/Hush Zq/rows.csv')).toContain("Qu'ote\\Zq");
  expect((await etlc('report', '.', ...PARAMS, '--out', 'kept/report.html')).code).toBe(0);
  expect(keptIn(folder)).toContain('out/***/rows.csv');
  expect((stderr + keptIn(folder)).match(/.{0,30}(?:ote\\+Zq|7319452|Hush)/gi)).toBeNull();
});

test.each([
  ['a bad cell', 'a,Private', 'ETL402', 'Private'],
  ['a thrown message', 'Private,0', 'ETL403', 'Private'],
  ['the engine’s message', 'a,2000000001', 'ETL404', '2000000001'],
])('%s is shown, and not stored', async (_, row, code, value) => {
  const { etlc, folder } = project({ ...FILES, 'in.csv': `name,n\n${row}\n` });
  expect((await etlc('run', '.', ...PARAMS)).stderr).toContain(value);
  expect(keptIn(folder)).toContain(code);
  expect(keptIn(folder)).not.toContain(value);
});
