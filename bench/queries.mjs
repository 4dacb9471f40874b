// Times compiled queries against their reference SQL, on one connection and the same data.
import { tmpdir } from 'node:os';
import { compilePlan } from '../dist/compiler/compile/compile.js';
import { connect } from '../dist/runtime/connect/connect.js';
import { InspectedSources } from '../dist/runtime/execute/inspected-sources.js';
import { planRequest } from '../dist/runtime/execute/plan-request.js';
import { withSession } from '../dist/runtime/execute/with-session.js';
import { resolveEngine } from '../dist/runtime/project/resolve-engine.js';
import { bestSeconds, report, seconds } from './measure.mjs';

const addressOf = (url) => resolveEngine(url, { root: '.', config: {} });

export const open = (url) => connect(addressOf(url), { runId: 'etlc_bench', readOnly: false, onProgress() {} });

/** The sources that a run looks at, each with what it finds, and the plan that it makes then. */
export function planOf(job, data, url) {
  const request = { job: job.name, sinks: [job.plan({ data })], address: addressOf(url), root: tmpdir() };
  return withSession({ ...request, use: 'validate' }, async ({ runTime, engine: { server }, sources }) => {
    const planFor = (known) =>
      compilePlan(planRequest({ ...request, use: 'run' }, { runTime, server, sources: known }));
    const looked = planFor(new InspectedSources()).sources.map((entry) => [entry, sources.factsOf(entry.source)]);
    const { steps } = planFor(sources);
    return { looked, stepsOf: (kind) => steps.filter((step) => step.kind === kind) };
  });
}

/** A server tells the columns of all tables as the connection opens, so there the look is the question of their sizes. */
async function look({ stores }, looked) {
  for (const [entry] of looked) if (entry.source.kind === 'file') await stores.inspect(entry, entry.source.name);
  await stores.measure(looked.filter(([{ wantsSizes }]) => wantsSizes));
}

export async function compareQueries(label, { engine, url, data, jobs, references, only = '', rounds, mean, worst }) {
  const ratios = [];
  for (const { name, sql } of references.filter((each) => new RegExp(only).test(each.name))) {
    const { looked, stepsOf } = await planOf(jobs[name], data, url);
    const send = async (steps) => {
      for (const step of steps) await engine.execute(step.sql);
    };
    await send(stepsOf('setup'));
    const work = async () => {
      await send([...stepsOf('store'), ...stepsOf('load')]);
      await send(stepsOf('store').flatMap(({ undo }) => (undo ? { sql: undo } : [])));
    };
    let alone = Infinity;
    const best = await bestSeconds(
      {
        async compiled() {
          await look(engine, looked);
          const start = performance.now();
          // As a run does it, where it stages the rows.
          if (engine.runsSeveral) await Promise.all([send(stepsOf('check')), work()]);
          else await send(stepsOf('check')).then(work);
          alone = Math.min(alone, (performance.now() - start) / 1000);
        },
        reference: () => engine.execute(sql),
      },
      Number(rounds),
    );
    const compiled = best.compiled / best.reference;
    ratios.push({ name, compiled, alone: alone / best.reference });
    console.error(
      `${label} ${name}: ${compiled.toFixed(2)}, ${seconds(best.compiled)} (${seconds(alone)} after the look), reference ${seconds(best.reference)}`,
    );
  }
  const meanOf = (side) => Math.exp(ratios.reduce((sum, entry) => sum + Math.log(entry[side]), 0) / ratios.length);
  const slowest = ratios.reduce((a, b) => (b.compiled > a.compiled ? b : a));
  const above = ratios.filter(({ compiled }) => compiled > worst).length;
  report(
    `${label}, geometric mean`,
    meanOf('compiled'),
    mean,
    `${meanOf('alone').toFixed(2)} without the look at the sources; ${ratios.filter(({ compiled }) => compiled < 0.5).length} of ${ratios.length} queries below 0.5`,
  );
  if (worst) report(`The same, worst query (${slowest.name})`, slowest.compiled, worst, `${above} above the target`);
  await engine.close();
}
