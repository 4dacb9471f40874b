// What JavaScript evaluates when, and which variable a name means.
import { record, t } from 'etlc';
import { expect, test } from 'vitest';
import { combinations, expectAgreement, onEngine } from '../support/agree.ts';
import { failureOf } from '../support/engine.ts';
import { loadSource } from '../support/load-source.ts';

const Row = record({ n: t.int(), s: t.string() });
const rows = combinations({ n: [-3, 0, 7], s: ['a', 'b', 'x'] });

/** The code is text, since a linter would rightly frown at most of it. */
const loaded = async (body) => (await loadSource(`export default ({ n, s }) => { ${body} };`, 'js')).default;

const CASES = {
  target: 'let i = 0; const out = []; out[i++] = n * i; return out[0];',
  pattern: 'let i = 0; const out = []; [out[i++] = i, out[i++]] = [undefined, n * i]; return out.join();',
  template: 'const a = [1]; return `${a}|${a.push(2)}|${a}|${s}`;',
  skipped: "const o = {}; o.a &&= n; o.b ||= n; return Object.keys(o).join() + ('a' in o);",
  counted: "let v = '5'; const old = v++; return old + v + n;",
  hoisted: 'const before = typeof v; if (n > 0) { var v = 1; } for (var k of [1, 2]); return `${before} ${v} ${k}`;',
  shared: 'const fs = []; for (var i = 0; i < 2; i++) fs.push(() => i + n); return fs.map((f) => f()).join();',
  late: 'return f(); function f() { return n; }',
  undeclared: 'return typeof noSuchName + s;',
  labels: 'let v = 0; a: b: for (const i of [1, 2]) { if (n > i) continue a; v += i; } return v;',
  cases: "let v = 0; switch (s) { case 'a': case (v++, 'b'): return v; default: return -v; }",
  inCase: "switch (s) { case 'a': function f() { return 1; } return 0; default: return f(); }",
};

test('each is what JavaScript gives', async () => {
  const parts = Object.entries(CASES).map(([name, body]) => `${name}: (() => { ${body} })()`);
  await expectAgreement(Row, rows, await loaded(`return { ${parts.join(',\n')} };`));
});

test.each([
  [
    'const v = 1; if (n > 0) { const f = () => v; const w = f(); const v = 2; return { w }; } return { w: v };',
    'before initialization',
  ],
  ['const v = 1; if (n > 0) v = 2; return { v };', 'constant variable'],
])('where JavaScript throws, the run fails: %s', async (body, message) => {
  expect((await failureOf(onEngine(Row, rows, await loaded(body)))).message).toContain(message);
});
