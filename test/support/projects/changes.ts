// What happens between runs. Each change acts on a `Play`, and says what it did; or nothing, if it does not apply.
import { prune, rollback } from 'etlc/api';
import { isShared, loadsOf, writersOf } from './jobs.ts';
import { optionsFor } from './launch.ts';
import { after, BAD, DAYS, show } from './rows.ts';
import { STORES } from './stores.ts';

const withJob = (change) => (play, event) => {
  const job = play.jobs.find(({ name }) => name === event.job);
  const changed = job && change(job, event, play);
  return changed ? play.define({ ...job, ...changed }) : undefined;
};

const withTarget = (change) => async (play, event) => {
  const load = play.loads.find(({ name }) => name === event.target);
  const told = load && play.stored.production[load.name] && (await change(load, event, play));
  if (told) await play.observe(load.name);
  return told;
};

async function setPiece(play, source, piece, rows) {
  const pieces = Object.fromEntries(Object.entries({ ...source.pieces, [piece]: rows }).filter(([, each]) => each));
  play.sources[source.name] = { ...source, pieces };
  await play.site.change(play.sources[source.name], piece, source.pieces);
  await play.observe(source.name);
  return `${piece} of ${source.name} ${rows ? `becomes ${show(rows)}` : 'is removed'}`;
}

export const CHANGES = {
  piece(play, { source: name, how, at, rows }) {
    const source = play.sources[name];
    const names = Object.keys(source?.pieces ?? {});
    const piece = names[at % names.length];
    if (!source || (how === 'remove' && names.length === 1)) return undefined;
    if (how === 'add') return setPiece(play, source, `p${Number(names.at(-1).slice(1)) + 1}`, rows);
    // Other amounts, in a file of the same size.
    const others = source.pieces[piece].map((row) => ({ ...row, amount: (row.amount % 9) + 1 }));
    return setPiece(play, source, piece, { rewrite: rows, amounts: others }[how]);
  },
  async mend(play) {
    const told = [];
    for (const [piece, rows] of Object.entries(play.sources.facts.pieces)) {
      const mended = rows.map((row) => (row.region === BAD ? { ...row, region: 'n' } : row));
      if (show(mended) !== show(rows)) told.push(await setPiece(play, play.sources.facts, piece, mended));
    }
    return told.join('; ');
  },
  day(play, { count }) {
    play.today = [after(play.today, count), after(DAYS.at(-1), 1)].sort()[0];
    return `it is ${play.today}`;
  },
  bonus(play, { bonus }) {
    play.bonus = bonus;
    return `the bonus is ${bonus}`;
  },
  edit: withJob(({ steps: [first, ...others] }, { by }) => {
    // The first step gets another number, or else another goes before it.
    const hasNumber = first && !['bonus', 'distinct', 'byDay', 'byRegion', 'union'].includes(first.kind);
    return {
      steps: hasNumber
        ? [{ ...first, n: Math.abs(first.n + by) }, ...others]
        : [{ kind: 'add', n: 1 }, first ?? [], others].flat(),
    };
  }),
  move: withJob(({ moves = 0 }) => ({ moves: moves + 1 })),
  window: withJob(({ every }, { window }) => every && { window }),
  every: withJob(
    (job, _, { jobs }) =>
      job.every &&
      job.onChange !== 'keep' &&
      !isShared(jobs, job) &&
      !['merge', 'history'].includes(job.load.mode) && { every: job.every === 'day' ? 'month' : 'day' },
  ),
  set: withJob((_, { to }) => to),
  rollback: withTarget(async (load, { times, prunes }, play) => {
    if (!load.versioned) return undefined;
    const file = `${writersOf(play.jobs, load.name)[0].name}.etl.ts`;
    const options = { ...optionsFor(play.site, play), target: play.site.locate(load) };
    const goesBack = () =>
      rollback(file, options).catch((error) => (error.code === 'ETL414' ? false : Promise.reject(error)));
    let count = 0;
    while (count < times && (await goesBack())) count++;
    if (prunes) await prune(file, { ...options, keep: 1 });
    if (count > 0) play.count('rollbacks');
    return (count > 0 || prunes) && `${load.name} is rolled back ${count} times${prunes ? ', and pruned' : ''}`;
  }),
  delete: withTarget(async (load, _, play) => {
    // Nothing makes the target of an update, and on S3 a versioned one has nothing at its path.
    if (load.mode === 'update' || (load.versioned && STORES[load.store].isOnS3)) return undefined;
    await play.site.delete(load);
    for (const visit of play.visitsOf(load.name)) visit.isGone = true;
    return `${load.name} is deleted`;
  }),
  tamper: withTarget(async (load, _, play) => {
    const rows = play.stored.production[load.name];
    const [job] = writersOf(play.jobs, load.name);
    const isKept = job.every && loadsOf(job).some(({ mode }) => ['append', 'merge'].includes(mode));
    const isUnseen = job.every && !STORES[load.store].hasVersion;
    if (load.versioned || load !== job.load || ['view', 'history'].includes(load.mode)) return undefined;
    if (rows.length === 0 || isKept || isUnseen || (load.mode === 'update' && load.store === 'rest')) return undefined;
    await play.site.tamper(load, rows);
    return `someone changes ${load.name}`;
  }),
  async forget(play, { what }) {
    await play.site.forget(what, play.loads);
    for (const { name } of what === 'local' ? [] : play.loads) {
      play.touch(name);
      for (const visit of what === 'manifest' ? [] : play.visitsOf(name)) visit.isForgotten = true;
    }
    return `${{ local: 'the folder .etlc', manifest: 'every manifest', intervals: 'every record of intervals', all: 'all state' }[what]} is deleted`;
  },
};
