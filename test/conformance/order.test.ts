import { expect, test } from 'vitest';
import { expectCases, failureOfCase } from '../support/cases.ts';

const CASES = {
  target: 'let i = 0; const out = []; out[i++] = n * i; return out[0];',
  pattern: 'let i = 0; const out = []; [out[i++] = i, out[i++]] = [undefined, n * i]; return out.join();',
  template: 'const a = [1]; return `${a}|${a.push(2)}|${a}|${s}`;',
  skipped: "const o = {}; o.a &&= n; o.b ||= n; return Object.keys(o).join() + ('a' in o);",
  counted: "let v = '5'; const old = v++; return old + v + n;",
  hoisted: 'const before = typeof v; if (n > 0) { var v = 1; } for (var k of [1, 2]); return `${before} ${v} ${k}`;',
  shared: 'const fs = []; for (var i = 0; i < 2; i++) fs.push(() => i + n); return fs.map((f) => f()).join();',
  late: 'return f(); function f() { return n; };',
  undeclared: 'return typeof noSuchName + s;',
  labels: 'let v = 0; a: b: for (const i of [1, 2]) { if (n > i) continue a; v += i; } return v;',
  cases: "let v = 0; switch (s) { case 'a': case (v++, 'b'): return v; default: return -v; };",
  inCase: "switch (s) { case 'a': function f() { return 1; } return 0; default: return f(); };",
};

test('each is what JavaScript gives', () => expectCases(CASES));

test.each([
  ['const v = 1; if (n > 0) { const f = () => v; f(); const v = 2; } return v;', 'before initialization'],
  ['let v = 1; if (n > 0) for (const v of [v]); return v;', 'before initialization'],
  ['const v = 1; if (n > 0) v = 2; return v;', 'constant variable'],
  ['if (n === 0) throw new Error(s); return n;', 'threw'],
])('where JavaScript throws, the run fails: %s', async (body, message) => {
  expect((await failureOfCase(body)).message).toMatch(new RegExp(`ETL403.*${message}`));
});
