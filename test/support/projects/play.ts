// Plays a history on etlc, and judges each of its runs.
import { CHANGES } from './changes.ts';
import { bodyOf, fileOf } from './code.ts';
import { ancestorsOf, inputsOf, isShared, loadsOf, ownRows, writersOf } from './jobs.ts';
import { launch } from './launch.ts';
import { REFUSALS } from './refusals.ts';
import { after, areSame, DAYS, IDS, intervalsOf, STARTS, show } from './rows.ts';
import { judgeIntervals, judgePlain } from './rule.ts';
import { Site } from './site.ts';
import { STORES } from './stores.ts';

const NEVER = '9000-01-01';
/** How often a user follows a refusal's advice to come to a run that ends well. */
const MOST_TRIES = 4;

/** Its `kind` stays the same while a history is shrunk. */
class Fault extends Error {
  constructor(kind, message) {
    super(message);
    this.kind = kind;
  }
}

function commandOf({ job, byFile, downstream, from, to, fullRefresh, force, key, sandbox, resume }) {
  const flags = {
    job: !byFile && job,
    downstream,
    from,
    to,
    'full-refresh': fullRefresh,
    force,
    'run-key': key,
    sandbox: sandbox && 'box',
    resume,
  };
  const given = Object.entries(flags).flatMap(([name, value]) =>
    value ? `--${name}${value === true ? '' : ` ${value}`}` : [],
  );
  if (from && job && !downstream) given.push('(no downstream)');
  return ['etlc run', byFile ? `${job}.etl.ts` : '.', ...given].join(' ');
}

class Play {
  today = DAYS[2];
  bonus = 1;
  /** What each target was last seen to hold. */
  stored = { production: {}, sandbox: {} };
  told = [];
  counts = {};
  /** Each has the `area` of its run, and the `target` of its load. */
  #visits = [];
  /** By job: its formula at its last run in production, if that ended well and nothing has been touched since. */
  #settled = new Map();
  #hasFailed = false;
  #runs = 0;

  constructor({ seed, jobs, sources, reopens }, site) {
    Object.assign(this, { seed, jobs: [...jobs], sources: { ...sources }, reopens, site });
  }

  get loads() {
    return this.jobs.flatMap(loadsOf).filter(({ isSecond }) => !isSecond);
  }

  count(name) {
    this.counts[name] = (this.counts[name] ?? 0) + 1;
  }

  tell(text) {
    this.told.push(text.replaceAll(this.site.id, 'test'));
  }

  visitsOf = (target) => this.#visits.filter((visit) => visit.area === 'production' && visit.target === target);

  /** Writes a job's file, and gives its code. */
  define(job) {
    this.jobs = this.jobs.map((other) => (other.name === job.name ? job : other));
    this.site.writeCode(`${job.name}.etl.ts`, fileOf(job, this, this.site.locate));
    return `${job.name}.etl.ts${job.moves ? `, moved ${job.moves} times,` : ''} is\n${bodyOf(job, this, this.site.locate).trim()}`;
  }

  /** All that decides its rows, but for its inputs. */
  #formulaOf(job) {
    const code = bodyOf({ ...job, onChange: undefined }, this, this.site.locate);
    return code + (job.steps.some(({ kind }) => kind === 'bonus') ? this.bonus : '');
  }

  async begin() {
    for (const source of Object.values(this.sources)) {
      await this.site.add(source, source.pieces);
      const pieces = Object.entries(source.pieces).map(([piece, rows]) => `\n  ${piece} ${show(rows)}`);
      this.tell(
        `${this.site.locate(source)} (${source.store}) has, as id, day, due, region and amount:${pieces.join('')}`,
      );
    }
    for (const load of this.loads.filter(({ mode }) => mode === 'update')) {
      const rows = Array.from({ length: IDS }, (_, id) => ({ id, day: DAYS[0], due: DAYS[1], region: 'n', amount: 0 }));
      await this.site.add(load, { rows });
      this.stored.production[load.name] = rows;
    }
    for (const job of this.jobs) this.tell(this.define(job));
    this.tell(`it is ${this.today}, and the bonus is ${this.bonus}`);
  }

  /** Notes that a source or a target may have changed, and with it the views on it. Gives all their names. */
  touch(name) {
    const near = this.jobs.filter((job) => [...inputsOf(job), ...loadsOf(job).map((load) => load.name)].includes(name));
    for (const job of near) this.#settled.delete(job.name);
    const views = near.filter(({ load }) => load.mode === 'view' && load.name !== name);
    return [name, ...views.flatMap(({ load }) => this.touch(load.name))];
  }

  /** After a change from outside. */
  async observe(name) {
    const names = this.touch(name);
    for (const load of this.loads.filter((each) => names.includes(each.name))) {
      this.stored.production[load.name] = await this.site.read(load);
      if (load.mode === 'view' && this.stored.sandbox[load.name])
        this.stored.sandbox[load.name] = await this.site.read(load, true);
    }
  }

  async perform(event) {
    if (event.kind !== 'run') {
      const told = await CHANGES[event.kind](this, event);
      if (told) this.tell(told);
      return true;
    }
    const chosen = this.#chosenBy(event);
    if (chosen.length === 0 || (event.from && !chosen.some(({ every }) => every))) return true;
    // A resume would also go on from an earlier run that failed.
    const tryOf = event.key ?? (event.resumes && !this.#hasFailed ? `run ${this.#runs}` : undefined);
    let { wasStruck, remedies } = await this.#run({ ...event, tryOf }, chosen);
    if (wasStruck && tryOf && event.resumes)
      ({ wasStruck, remedies } = await this.#run({ ...event, tryOf, strike: undefined, resume: true }, chosen));
    for (const remedy of event.isRemedy ? [] : (remedies ?? [])) await this.perform({ ...remedy, isRemedy: true });
    return !wasStruck && !remedies;
  }

  #chosenBy({ job: name, downstream }) {
    const isNamed = (job) => name === undefined || job.name === name;
    return this.jobs.filter((job) => isNamed(job) || (downstream && ancestorsOf(this.jobs, job).some(isNamed)));
  }

  /** Gives `remedies` if it was refused. */
  async #run(event, chosen) {
    this.#runs++;
    const { summaries, error, wasStruck } = await launch(this.site, this, event);
    const ended = summaries.map(({ job, work, reason }) => `\n  ${job}: ${work} (${reason})`).join('');
    const messages = error?.diagnostics?.map(({ code, message }) => `${code}: ${message}`);
    const struck = wasStruck ? `\n  struck at step ${event.strike.at} (${event.strike.how})` : '';
    this.tell(`${commandOf(event)}${ended}${struck}${messages ? `\n  ${messages.join('\n  ')}` : ''}`);
    if (error && !messages) throw new Fault('a crash', error.stack);
    this.count('runs');
    for (const { job, work, reason } of summaries) {
      if (work === 'incremental' && /needs? computing/.test(reason)) this.count('jobs computed in pieces');
      if (!wasStruck && /in pieces failed|cannot be divided/.test(reason))
        throw new Fault('a needless full run', `${job}: ${reason}`);
    }
    if (wasStruck) this.count(`runs struck (${event.strike.how})`);
    this.#hasFailed ||= Boolean(wasStruck || error);

    const workOf = new Map(summaries.map(({ job, work }) => [job, work]));
    // A run that is resumed says nothing of the jobs that were done.
    const hasEnded = (job) => workOf.has(job.name) || (event.resume && !error);
    const lost = chosen.find((job) => !hasEnded(job));
    if (lost && !error && !wasStruck) throw new Fault('a job left out', `The run has no summary of ${lost.name}.`);
    const before = await this.#observeRun(event, chosen, workOf);
    const unfinished = [];
    for (const job of chosen) {
      const [main] = loadsOf(job).map((load) =>
        this.#judge(job, load, { event, chosen, before, hasEnded: hasEnded(job) }),
      );
      if (!main.visit.hasEnded) unfinished.push(main);
      if (!event.sandbox) this.#judgeWork(job, event, workOf.get(job.name), main.visit);
    }
    // Manifests are written as a run ends.
    if (wasStruck) for (const job of chosen) if (workOf.get(job.name) !== 'none') this.#settled.delete(job.name);
    return { wasStruck, remedies: messages && this.#remediesFor(messages, unfinished) };
  }

  /** Reads the targets anew, and gives what they held before. Those of other jobs must be as they were. */
  async #observeRun(event, chosen, workOf) {
    const area = event.sandbox ? 'sandbox' : 'production';
    const before = this.stored[area];
    const now = { ...before };
    const isSpared = (jobs) =>
      this.site.place.isServer && jobs.every((job) => !chosen.includes(job) || workOf.get(job.name) === 'none');
    const expectSame = (name, old, rows) => {
      if (!areSame(old, rows))
        throw new Fault('another target changed', `${name} went from ${show(old)} to ${show(rows)}`);
    };
    for (const load of this.loads) {
      const writers = writersOf(this.jobs, load.name);
      const isView = load.mode === 'view';
      if (isView || !isSpared(writers)) now[load.name] = await this.site.read(load, event.sandbox);
      if (!isView && !writers.some((job) => chosen.includes(job)))
        expectSame(load.name, before[load.name], now[load.name]);
      if (event.sandbox)
        expectSame(`production's ${load.name}`, this.stored.production[load.name], await this.site.read(load));
    }
    this.stored[area] = now;
    return before;
  }

  #judge(job, load, { event, chosen, before, hasEnded }) {
    const area = event.sandbox ? 'sandbox' : 'production';
    const seen = { ...this.stored[area] };
    const readable = Object.fromEntries(
      this.loads.map(({ name }) => [name, seen[name] ?? this.stored.production[name]]),
    );
    const own = (rows) => ownRows(this.jobs, job, load, rows);
    const all = this.#visits.filter(
      (other) => other.area === area && other.target === load.name && other.job.name === job.name,
    );
    const outside = Object.entries(this.sources).map(([name, { pieces }]) => [name, Object.values(pieces).flat()]);
    const formula = this.#formulaOf(job);
    const visit = {
      ...{ area, job, event, hasEnded, formula, target: load.name, bonus: this.bonus, today: this.today },
      outside: Object.fromEntries(outside),
      stored: (name) => readable[name],
      views: this.jobs.filter((other) => other.load.mode === 'view'),
      before: own(before[load.name]),
      ownBefore: before[job.load.name],
      rows: own(seen[load.name]),
      horizon: hasEnded && !event.from ? this.#horizonOf(job, chosen) : '',
      isShared: isShared(this.jobs, job),
      mayVanish: STORES[load.store].onlyReplaces,
      mayRenew:
        event.sandbox ||
        job.onChange === 'rebuild' ||
        event.fullRefresh ||
        all.some((other) => (other.event.fullRefresh && !other.hasEnded) || other.isForgotten),
    };
    const wrong = job.every
      ? judgeIntervals(
          load,
          visit,
          all.filter(({ isGone }) => !isGone),
        )
      : judgePlain(load, visit, all);
    if (wrong) throw new Fault(hasEnded ? 'wrong rows' : 'wrong rows after a failure', wrong);
    this.#visits.push(visit);
    this.count('targets judged');
    return { visit, past: all };
  }

  /** Until when a job must have done its intervals, after a run of the `chosen` jobs that ends well. */
  #horizonOf(job, chosen) {
    if (!chosen.includes(job)) return '';
    const parents = inputsOf(job).flatMap((name) => writersOf(this.jobs, name));
    const doneUntil = (parent) => {
      const horizon = this.#horizonOf(parent, chosen);
      if (!parent.every || !horizon) return horizon;
      const done = intervalsOf({ every: parent.every }, [horizon, this.today].sort()[0]);
      return done.at(-1)?.end ?? STARTS[parent.every];
    };
    const [earliest] = [NEVER, ...parents.map(doneUntil)].sort();
    return earliest && job.window?.span === 'next' ? after(earliest, -1) : earliest;
  }

  /** A job must be left out if nothing has changed, and must not be if it is forced. */
  #judgeWork(job, event, work, { formula, today, horizon, hasEnded }) {
    const state = JSON.stringify([formula, job.onChange, job.every && today]);
    const isAsked = event.force || event.fullRefresh || (event.from && job.every);
    if (work === 'none' && event.force && !event.tryOf && !job.every)
      throw new Fault('no work', `${job.name} was left out.`);
    if (work && this.#settled.get(job.name) === state && !isAsked && this.#canBeLeftOut(job)) {
      this.count('jobs with nothing to do');
      if (work !== 'none') throw new Fault('needless work', `${job.name} was run, though nothing had changed.`);
    }
    if (work) this.count(`jobs with work: ${work}`);
    if (work !== 'none') for (const { name } of loadsOf(job)) this.touch(name);
    // A retry leaves out what has landed, which may have no manifest.
    if (event.tryOf && work === 'none') return;
    if (hasEnded && work && (!job.every || horizon >= today)) this.#settled.set(job.name, state);
  }

  #canBeLeftOut(job) {
    const hasVersion = (name) => {
      const at = this.sources[name] ?? this.loads.find((load) => load.name === name);
      return STORES[at.store].hasVersion && at.mode !== 'view';
    };
    const isVersioned = [...inputsOf(job), ...loadsOf(job).map(({ name }) => name)].every(hasVersion);
    if (job.every) return !job.lookback && !job.partial && (isVersioned || ancestorsOf(this.jobs, job).length === 0);
    return (
      isVersioned &&
      !job.steps.some(({ kind }) => kind === 'inNode') &&
      loadsOf(job).every(({ mode }) => mode !== 'append')
    );
  }

  #remediesFor(messages, unfinished) {
    const remedies = new Map();
    for (const message of messages) {
      const causes = Object.entries(REFUSALS).flatMap(([cause, refusal]) => {
        const suspects = refusal.isAtBuild ? this.jobs.map((job) => ({ visit: { job } })) : unfinished;
        const found =
          refusal.pattern.test(message) &&
          suspects.find(({ visit, past }) => refusal.applies(visit, past, this, this.site.place));
        return found ? [[cause, refusal.remedy(found.visit, this)]] : [];
      });
      if (causes.length === 0)
        throw new Fault(`a refusal (${message.slice(0, 6)})`, `Nothing explains this: ${message}`);
      remedies.set(...causes[0]);
    }
    this.count('runs refused');
    for (const cause of remedies.keys()) this.count(`refused for ${cause}`);
    return [...remedies.values()].flat();
  }

  /** Every history ends in a run of all jobs that ends well. */
  async end(repeats) {
    for (let tries = 0; tries < MOST_TRIES; tries++)
      if (await this.perform({ kind: 'run' })) {
        if (repeats) await this.perform({ kind: 'run' });
        return this.count('histories that end well');
      }
    return undefined;
  }
}

/** Gives what was `told` of it, its `counts`, and the first `fault` if it has one. */
export async function play(history, place, scratch) {
  const site = new Site(place, scratch);
  const played = new Play(history, site);
  let fault;
  try {
    await played.begin();
    for (const event of history.events) await played.perform(event);
    await played.end(history.repeats);
  } catch (error) {
    fault = error instanceof Fault ? error : new Fault('an error outside a run', error.stack);
  } finally {
    await site.remove();
  }
  return { told: played.told, counts: played.counts, fault };
}
