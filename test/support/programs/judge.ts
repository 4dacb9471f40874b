// The oracle: a program agrees with JavaScript on an engine, or is refused with an error that has a place.
import { inspect, isDeepStrictEqual } from 'node:util';
import { fromRows, round, t } from 'etlc';
import { dryRun } from 'etlc/testing';
import fc from 'fast-check';
import { compile } from '../../../dist/compiler/compile/compile.js';
import { capture } from '../../../dist/compiler/load/capture.js';
import { serverOf } from '../../../dist/runtime/ground/engine-address.js';
import { resolveEngine } from '../../../dist/runtime/project/resolve-engine.js';
import { Sample, sampleRow } from '../generate-functions.ts';
import { asStored } from '../stored.ts';
import { smallerThan, sourceOf } from './generate.ts';
import { PRELUDE } from './plain-forms.ts';
import { MODULE } from './world.ts';

const Row = Sample.extend({ id: t.int(), price: t.decimal(12, 2), rate: t.decimal(38, 18) });

export function generateRows(seed) {
  // Quarters are exact as doubles too, so that JavaScript's answer is the exact one.
  const quarters = fc.integer({ min: -400_000, max: 400_000 }).map((count) => count / 4);
  const rates = fc.constantFrom(0, 10, 1.118, -123456.789, 1.234e-7, 0.5);
  return fc
    .sample(fc.tuple(sampleRow, quarters, rates), { seed, numRuns: 16 })
    .map(([row, price, rate], id) => ({ ...row, id, price, rate }));
}

/** Captures the sources as a module's would be. Each gives a step that adds one column, but for the rows in `skipped`. */
function load(sources) {
  const text = `${PRELUDE.replace(/^import .*\n/, '')}${MODULE}
    const step = (fn, name, skipped) => skipped.length > 0 ? (r) => ({ [name]: skipped.includes(r.id) ? null : fn(r) }) : (r) => ({ [name]: fn(r) });
    loaded = { step, makers: [\n${sources.join(',\n')}] };`;
  const { edits, footer } = capture('/generated.js', text);
  return new Function('round', `'use strict'; let loaded; ${edits}\n${footer}\nreturn loaded;`)(round);
}

const INTERNALS = /Symbol\((?:poison|absent|unset|hole|end)\)|etlc_gap|this syntax|\b(?:Sym|Choice)\b/;

/** A difference that the manual lists, and that fails the run. */
const LISTED = /would leave holes|met a hole|beyond 53 bits|to significant digits|contradicts itself/;

/** Gives each program's verdict: `agrees`, `refused`, `listed`, or a `fault` with its details. */
export async function judge(sources, rows, engine) {
  const { step, makers } = load(sources);
  const address = resolveEngine(engine, { root: process.cwd(), config: {} });
  const options = { engine: address.kind, root: process.cwd(), server: serverOf(address) };
  const verdicts = sources.map(() => ({ is: 'agrees' }));
  const fault = (at, detail) => void verdicts.splice(at, 1, { is: 'fault', detail });
  const withSteps = (given, cases) =>
    cases.reduce((all, { at, skipped }) => all.add(step(makers[at](), `c${at}`, skipped)), fromRows(Row, given));

  const compiles = (at, skipped) => {
    try {
      return Boolean(compile('generated', [{ step: withSteps([], [{ at, skipped }]).step }], options));
    } catch (error) {
      const bad = error.diagnostics?.find(({ place, message }) => !place || INTERNALS.test(message));
      if (!error.diagnostics || bad)
        return fault(at, bad ? `A poor refusal: ${bad.message}` : `The compiler crashed: ${error.stack}`);
      verdicts[at] = { is: 'refused', detail: error.diagnostics[0].message };
      return false;
    }
  };
  const compare = async (cases) => {
    const dataset = withSteps(rows, cases).select('id', ...cases.map(({ at }) => `c${at}`));
    const outcome = await dryRun(dataset.sort({ id: 'asc' }), { engine }).catch((error) => ({ error }));
    if (outcome.error && cases.length > 1) {
      await compare(cases.slice(0, cases.length >> 1));
      return compare(cases.slice(cases.length >> 1));
    }
    for (const { at, expected } of cases) {
      const message = outcome.error?.diagnostics?.[0].message ?? outcome.error?.stack;
      if (LISTED.test(message)) verdicts[at] = { is: 'listed' };
      else if (message) fault(at, `The run failed: ${message}`);
      else {
        const actual = outcome.rows.map((row) => asStored(row[`c${at}`]));
        const id = actual.findIndex((value, index) => !isDeepStrictEqual(value, expected[index]));
        if (id !== -1)
          fault(
            at,
            inspect(
              { row: rows[id], javaScript: expected[id], engine: actual[id] },
              { depth: 4, breakLength: Infinity },
            ),
          );
      }
    }
  };

  const cases = [];
  for (const at of sources.keys()) {
    if (!compiles(at, [])) continue;
    const [fn, skipped] = [makers[at](), []];
    const expected = rows.map((row) => {
      try {
        return asStored(fn(structuredClone(row)));
      } catch {
        skipped.push(row.id);
        return null;
      }
    });
    if (skipped.length > 0) {
      const row = rows[skipped[0]];
      const error = await dryRun(withSteps([row], [{ at, skipped: [] }]), { engine }).then(
        () => undefined,
        (thrown) => thrown,
      );
      if (error?.code !== 'ETL403')
        fault(
          at,
          `JavaScript throws, and the run ${error ? `says ${error.message}` : 'does not'}, for ${inspect(row, { breakLength: Infinity })}`,
        );
    }
    if (verdicts[at].is === 'agrees' && skipped.length < rows.length && (skipped.length === 0 || compiles(at, skipped)))
      cases.push({ at, skipped, expected });
  }
  if (cases.length > 0) await compare(cases);
  return verdicts;
}

/** The smallest program that is found to have a fault still, with that fault. */
export async function shrink(program, detail, rows, engine) {
  for (let smaller = [...smallerThan(program)]; smaller.length > 0; ) {
    const tried = smaller.splice(0, 20);
    const verdicts = await judge(tried.map(sourceOf), rows, engine);
    const at = verdicts.findIndex(({ is }) => is === 'fault');
    if (at !== -1) [program, detail, smaller] = [tried[at], verdicts[at].detail, [...smallerThan(tried[at])]];
  }
  return `${sourceOf(program)}\n${detail}`;
}
