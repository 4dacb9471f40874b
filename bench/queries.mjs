// Times compiled queries against their reference SQL, on one connection and the same data.
import { tmpdir } from 'node:os';
import { connect } from '../dist/runtime/connect/connect.js';
import { withSession } from '../dist/runtime/execute/with-session.js';
import { resolveEngine } from '../dist/runtime/project/resolve-engine.js';
import { bestSeconds, report, seconds } from './measure.mjs';

const addressOf = (url) => resolveEngine(url, { root: '.', config: {} });

export const open = (url) => connect(addressOf(url), { runId: 'etlc_bench', readOnly: false, onProgress() {} });

/** The steps that a run takes once it has looked at the sources. */
function stepsOf(job, data, url) {
  const request = { job: job.name, sinks: [job.plan({ data })], address: addressOf(url), root: tmpdir() };
  return withSession({ ...request, use: 'validate' }, async (session) => ({
    setup: session.steps('setup'),
    checks: session.steps('check'),
    load: session.loads[0],
  }));
}

export async function compareQueries(label, { engine, url, data, jobs, references, rounds, mean, worst }) {
  const only = process.env.ETLC_BENCH_QUERIES?.split(',');
  const ratios = [];
  for (const { name, sql } of references.filter((each) => only?.includes(each.name) ?? true)) {
    const { setup, checks, load } = await stepsOf(jobs[name], data, url);
    for (const step of setup) await engine.execute(step.sql);
    const send = (step) => engine.execute(step.sql);
    const best = await bestSeconds(
      {
        async compiled() {
          // As a run does it, where it stages the rows.
          if (engine.runsSeveral) await Promise.all([...checks, load].map(send));
          else for (const step of [...checks, load]) await send(step);
        },
        ...(engine.runsSeveral && checks.length > 0 ? { unchecked: () => send(load) } : {}),
        reference: () => engine.execute(sql),
      },
      rounds,
    );
    const [compiled, unchecked] = [best.compiled / best.reference, (best.unchecked ?? best.compiled) / best.reference];
    ratios.push({ name, compiled, unchecked });
    console.error(
      `${label} ${name}: ${compiled.toFixed(2)}, ${seconds(best.compiled)}, reference ${seconds(best.reference)}`,
    );
  }
  const meanOf = (side) => Math.exp(ratios.reduce((sum, entry) => sum + Math.log(entry[side]), 0) / ratios.length);
  const slowest = ratios.reduce((a, b) => (b.compiled > a.compiled ? b : a));
  const above = ratios.filter(({ compiled }) => compiled > worst).length;
  report(
    `${label}, geometric mean`,
    meanOf('compiled'),
    mean,
    engine.runsSeveral
      ? `${meanOf('unchecked').toFixed(2)} without checks`
      : `${ratios.filter(({ compiled }) => compiled < 0.5).length} queries below 0.5`,
  );
  if (worst) report(`The same, worst query (${slowest.name})`, slowest.compiled, worst, `${above} above the target`);
  await engine.close();
}
