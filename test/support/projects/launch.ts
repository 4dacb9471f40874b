// Gives etlc one run of a history, and says how it ended.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { run } from 'etlc/api';
import { runStruck, UNCHECKED } from './strike.mjs';

export const optionsFor = (site, { today, bonus }) => ({
  ...UNCHECKED,
  cwd: site.folder,
  engine: site.url,
  now: `${today} 12:00:00`,
  params: { bonus },
});

/** Gives the `summaries` of the jobs that ended well, and the run's `error`, or else whether it `wasStruck`. */
export async function launch(site, world, event) {
  // The cost rule would run such tiny jobs in full, and has its say in one history of eight.
  process.env.ETLC_TEST_PIECES = world.seed % 8 === 0 ? '' : '1';
  return launchAsSet(site, world, event).finally(() => delete process.env.ETLC_TEST_PIECES);
}

async function launchAsSet(site, world, event) {
  const { job, byFile, downstream, from, to, fullRefresh, force, key, sandbox, resume, isParallel, strike } = event;
  const paths = byFile ? `${job}.etl.ts` : '.';
  const summaries = [];
  const options = {
    ...optionsFor(site, world),
    ...(job && !byFile ? { job, downstream: Boolean(downstream) } : {}),
    ...{ from, to, fullRefresh, force, resume },
    runKey: key,
    sandbox: sandbox ? site.sandbox : undefined,
    parallel: isParallel ? 4 : 1,
    onJob: (summary) => summaries.push(summary),
  };
  await site.hold(!world.reopens && strike?.how !== 'kill');
  if (strike?.how === 'kill') return inOwnProcess(paths, options, strike);
  const running = strike ? runStruck(paths, options, strike) : run(paths, options).then(() => false);
  return running.then(
    (wasStruck) => ({ summaries, wasStruck }),
    (error) => ({ summaries, error }),
  );
}

function inOwnProcess(...args) {
  const script = join(import.meta.dirname, 'strike.mjs');
  const { stdout, stderr, signal, status } = spawnSync(process.execPath, [script, JSON.stringify(args)], {
    encoding: 'utf8',
  });
  if (signal !== 'SIGKILL' && status !== 0) throw new Error(`The run ended with ${signal ?? status}: ${stderr}`);
  const lines = stdout.split('\n').flatMap((line) => (line ? JSON.parse(line) : []));
  return {
    summaries: lines.flatMap(({ summary }) => summary ?? []),
    error: lines.find(({ error }) => error)?.error,
    wasStruck: signal === 'SIGKILL',
  };
}
