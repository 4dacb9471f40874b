// When etlc may refuse a job, and what its user then does. Any other failure is a fault.
import { ancestorsOf, destroysIntervals, inputsOf, isKeyed, isShared, loadsOf } from './jobs.ts';
import { BAD } from './rows.ts';
import { hasBadRows, hasLostOldest } from './rule.ts';

/** Starts over with the job's targets. */
const anew = ({ job, event }, { jobs, seed }) => {
  if (isShared(jobs, job)) return [{ kind: 'delete', target: job.load.name }];
  if (!job.onChange && seed % 2) return [{ kind: 'set', job: job.name, to: { onChange: 'rebuild' } }];
  return [{ kind: 'run', job: job.name, fullRefresh: true, sandbox: event.sandbox }];
};

const addsUp = (job) => loadsOf(job).some(({ mode }) => mode === 'append' || mode === 'history');

/** Each `applies` to a visit of the job's main load, given the earlier ones. Its `remedy` is a list of events. */
export const REFUSALS = {
  'a mode that would destroy other intervals': {
    pattern: /^ETL103: .*(each|Each) (day|month)/,
    isAtBuild: true,
    applies: ({ job }) =>
      job.every &&
      loadsOf(job).some(
        (load) =>
          destroysIntervals(load) ||
          // That each interval has partitions of its own is plain only where `day` is filtered as it is.
          (load.mode === 'replacePartitions' && (job.window.time !== 'day' || job.window.span !== 'own')),
      ),
    remedy: ({ job }) => {
      const mended = (load) =>
        load &&
        (isKeyed(load) || load.mode === 'append'
          ? { ...load, missing: undefined }
          : { ...load, mode: 'replaceInterval' });
      return [{ kind: 'set', job: job.name, to: { load: mended(job.load), side: mended(job.side) } }];
    },
  },
  'a failed audit': {
    pattern: /^ETL411: .*good/s,
    applies: hasBadRows,
    remedy: ({ job, outside }) =>
      outside.facts.some(({ region }) => region === BAD)
        ? [{ kind: 'mend' }]
        : [{ kind: 'set', job: job.name, to: { hasAudit: false } }],
  },
  'a missing source': {
    pattern: /^ETL401/,
    applies: ({ job, outside, stored }) => inputsOf(job).some((name) => !(outside[name] ?? stored(name))),
    remedy: ({ event }) => (event.job || event.from ? [] : [{ kind: 'day', count: 1 }]),
  },
  'changed formulas': {
    pattern: /^ETL418/,
    applies: ({ job, formula, event }, past) =>
      job.every &&
      !event.fullRefresh &&
      past.some((other) =>
        job.onChange ? other.job.every !== job.every && job.onChange !== 'rebuild' : other.formula !== formula,
      ),
    remedy: anew,
  },
  'an append whose input was made again': {
    pattern: /^ETL107: A job upstream has made again/,
    applies: ({ job }, past, { jobs }) =>
      job.every && addsUp(job) && !job.onChange && past.length > 0 && ancestorsOf(jobs, job).length > 0,
    remedy: anew,
  },
  'an append whose record is lost': {
    pattern: /^ETL405: .*no record says who wrote them/,
    applies: ({ job }, past) => job.every && addsUp(job) && past.some(({ isForgotten }) => isForgotten),
    remedy: anew,
  },
  'a source that has dropped its oldest rows': {
    pattern: /^ETL405: .*no longer has the rows/,
    applies: (visit, past) => visit.job.every && !visit.job.onChange && hasLostOldest(visit, past),
    remedy: ({ job }) => [{ kind: 'set', job: job.name, to: { onChange: 'rebuild' } }],
  },
  'a full refresh before the jobs upstream': {
    pattern: /^ETL107: .*would lose/s,
    applies: ({ job, event }, _, { jobs }) =>
      ancestorsOf(jobs, job).length > 0 &&
      (event.fullRefresh || ((job.onChange === 'rebuild' || event.sandbox) && (event.job || event.from))),
    remedy: () => [],
  },
  'a commit whose outcome is unknown': {
    pattern: /^ETL410/,
    applies: ({ job }, past, _, place) => !place.isLocal && addsUp(job) && past.some(({ hasEnded }) => !hasEnded),
    remedy: anew,
  },
};
