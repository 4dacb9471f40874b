// Small functions given as text, since a linter would rightly frown at most of them.
import { record, t } from 'etlc';
import { expect } from 'vitest';
import { expectAgreement, onEngine } from './agree.ts';
import { failureOf } from './engine.ts';
import { loadSource } from './load-source.ts';

const Row = record({ s: t.string(), n: t.int(), o: t.string().nullable() });

export const ROWS = [
  { s: 'us xx de', n: -3, o: null },
  { s: 'a', n: 7, o: 'p' },
  { s: '', n: 0, o: '' },
  { s: 'b', n: 1, o: null },
];

const wrapped = (body) => (/\breturn\b/.test(body) && body.endsWith(';') ? `(() => { ${body} })()` : body);

/** Each case is an expression, or statements that return. It can use `s`, `n`, `o` and what `prelude` declares. */
export async function functionOf(cases, prelude = '') {
  const columns = Object.entries(cases).map(([name, body]) => `${name}: ${wrapped(body)}`);
  const source = `${prelude}\nexport default ({ s, n, o }) => ({\n${columns.join(',\n')} });`;
  return (await loadSource(source, 'js')).default;
}

/** All the cases run in one query. */
export async function expectCases(cases, prelude) {
  await expectAgreement(Row, ROWS, await functionOf(cases, prelude));
}

export async function failureOfCase(body, prelude) {
  return failureOf(onEngine(Row, ROWS, await functionOf({ value: body }, prelude)));
}

/** «…» marks the exact span of the one error. */
export async function expectRefusal(marked, message, prelude = '') {
  const unmarked = (text) => text.replace(/[«»]/g, '');
  const { diagnostics } = await failureOfCase(unmarked(marked), unmarked(prelude));
  const found = diagnostics.map(({ code, message, hint, place, sourceText }) => ({
    text: sourceText.split('\n')[place.line - 1].slice(place.column - 1, place.endColumn - 1),
    says: `${code} ${message} ${hint}`,
  }));
  expect(found).toEqual([{ text: /«(.*)»/.exec(marked + prelude)[1], says: expect.stringMatching(message) }]);
}
