// Makes etlc's datasets of generated plans. JavaScript has no exact decimals, so a plan says `times(a, b)` for `a * b`,
// and the oracle gives such words a meaning of its own.
import * as etlc from 'etlc';
import { capture } from '../../../dist/compiler/load/capture.js';

const VOCABULARY = `
const { divide, filter, fromSql, joiner, mapping, nodeFunction, record, round, sql, t, transform } = etlc;
const plus = (a, b) => a + b;
const minus = (a, b) => a - b;
const times = (a, b) => a * b;
const less = (a, b) => a < b;
const same = (a, b) => a === b;
const toDouble = (d) => (d === null ? null : d / 1);
const roundDouble = (f) => round(f, 3);
const isNegative = (f) => f !== null && 1 / f < 0;
const wider = { a: t.long().nullable(), d: t.decimal(30, 4).nullable() };
const Row = record({ a: wider.a, b: wider.a, s: t.string().nullable(), d: wider.d, f: t.double().nullable() });
const throughSql = (rows) => fromSql(Row, sql\`select a, b, s, d, f from \${rows.as(Row)} q\`);
`;

/** Each plan has its own, so that the plans of one job share nothing. */
const IN_NODE =
  'const isNegativeInNode = nodeFunction({ params: [t.double()], returns: t.boolean(), body: (f) => 1 / f < 0 });';

/** The sources are captured together, as one module's would be. */
export function datasetsOf(sources, from) {
  const plans = sources.map((source) => `() => { ${source.includes('InNode') ? IN_NODE : ''} ${source} }`);
  const { edits, footer } = capture('/generated.js', `${VOCABULARY}plans = [\n${plans.join(',\n')}];`);
  const load = new Function('etlc', 'from', `'use strict'; let plans; ${edits}\n${footer}\nreturn plans;`);
  return load(etlc, from).map((plan) => plan());
}
