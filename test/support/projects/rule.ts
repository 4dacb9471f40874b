// The rule: after a run that ends well, each target holds what a run from nothing would give. The exceptions are what
// `append`, `merge` and `history` keep, what `onChange: 'keep'` keeps, and outside rows that come later than a lookback.
//
// Each job is judged on what its inputs are seen to hold, and those were judged before it. A *visit* is one run as one
// load met it: `{ job, formula, bonus, today, outside, stored, before, rows, event, hasEnded }`. There `outside` has the
// sources' rows, `stored(name)` gives a target's after the run, and `before` and `rows` are this load's own.
import { compute, failsAudit, inputsOf, published } from './jobs.ts';
import { after, areSame, intervalsOf, show, within } from './rows.ts';

/** With the code of one visit, the outside rows of another, and the other jobs' rows of a third. */
function computeWith(load, { job, bonus }, early, late, more) {
  const stored = (name) => {
    // Outside rows come as late through a view as they do without one.
    const view = early !== late && late.views.find((other) => other.load.name === name);
    return view ? compute(view, view.load, { stored, bonus: late.bonus }) : (early.outside[name] ?? late.stored(name));
  };
  return compute(job, load, { stored, bonus, ...more });
}

const freshRows = (load, visit, more) => computeWith(load, visit, visit, visit, more);

const differs = (where, rows, allowed) =>
  `${where} holds\n    ${show(rows)}\n  and should hold\n    ${[...new Set(allowed.map(show))].join('\n  or\n    ')}`;

/** Whether its audit has a reason to fail. */
export function hasBadRows(visit) {
  const { job, today, before = [] } = visit;
  return (job.every ? intervalsOf(job, today) : [undefined]).some((interval) =>
    [before, []].some((earlier) => failsAudit(job, freshRows(job.load, visit, { interval, earlier }))),
  );
}

/** Whether computing its first intervals again could lose rows: an input begins later than it did, or than the target. */
export function hasLostOldest(visit, past) {
  const { job, before = [] } = visit;
  const oldest = (rows = [], time = job.window.time) =>
    rows.flatMap((row) => (row[time] >= intervalsOf(job, visit.today)[0]?.start ? row[time] : [])).sort()[0] ?? '9999';
  const beginOf = ({ outside, stored }, name) => oldest(outside[name] ?? stored(name));
  const first = intervalsOf(job, visit.today).find((interval) => within(before, interval).length > 0);
  return (
    inputsOf(job).some((name) => past.some((other) => beginOf(other, name) < beginOf(visit, name))) ||
    (first !== undefined && freshRows(job.load, visit, { interval: first, earlier: [] }).length === 0)
  );
}

/** `past` has the load's earlier visits, oldest first. Gives what is wrong, if anything is. */
export function judgePlain(load, visit, past) {
  const { job, before, rows, event, hasEnded, formula, bonus } = visit;
  // A view follows its inputs, also when its job does not run.
  if (load.mode === 'view' && !hasEnded) return undefined;
  const last = past.at(-1);
  const isOutdated = (other) => event.sandbox && (other.formula !== formula || other.bonus !== bonus);
  const mustRenew = event.fullRefresh || (event.sandbox && last?.hasEnded && last.formula !== formula);
  const bases =
    load.mode === 'update'
      ? [before ?? visit.stored(load.name)]
      : mustRenew && !visit.isShared
        ? [[]]
        : [before ?? [], ...(past.some(isOutdated) ? [[]] : [])];
  const results = bases.flatMap((earlier) => {
    const fresh = freshRows(load, visit, { earlier: load === job.load ? earlier : (visit.ownBefore ?? []) });
    const main = freshRows(job.load, visit, { earlier: visit.ownBefore ?? [] });
    return failsAudit(job, main) && !event.fullRefresh ? [] : [published(load, earlier, fresh)];
  });

  // Under a key that it has had, an append lands once.
  const tries = load.mode === 'append' && event.tryOf ? past.filter((other) => other.event.tryOf === event.tryOf) : [];
  const hasLanded = tries.some((other) => !other.isForgotten && (other.hasEnded || !areSame(other.before, other.rows)));
  const mayHaveLanded = tries.some((other) => other.hasEnded || other.isForgotten || other.mayBeEmpty);
  const allowed = [...(hasLanded ? [] : results), ...(hasLanded || mayHaveLanded || !hasEnded ? [before] : [])];
  visit.mayBeEmpty = results.some((result) => areSame(result, before));
  // A table that is replaced by two renames is missing between them.
  if (!hasEnded && load.mode === 'replace' && visit.mayVanish) allowed.push(undefined);
  if (hasEnded && !rows && tries.length === 0) return `${load.name} is not there`;
  return allowed.some((each) => areSame(each, rows)) ? undefined : differs(load.name, rows, allowed);
}

/** After this visit, the interval has none of the outside rows from before it. */
function renews({ job, today, event, hasEnded }, interval, earlier) {
  if (!hasEnded) return false;
  if (event.fullRefresh) return true;
  if (['append', 'history'].includes(job.load.mode)) return false;
  if (event.from) return !event.resume && interval.end > event.from && interval.start <= event.to;
  const done = Math.max(0, ...earlier.map((other) => intervalsOf({ every: job.every }, other.today).length));
  const isLate = intervalsOf(job, today).findIndex(({ start }) => start === interval.start) >= done - job.lookback;
  // Which intervals were done is known only if none has ever had to wait.
  return isLate && !event.resume && earlier.every(({ horizon, today }) => horizon >= today);
}

/** All that an interval may hold once it is done: the fresh rows, and then those that an exception allows. */
function allowedIn(load, interval, visit, past) {
  const { job, event } = visit;
  const addsUp = ['append', 'history'].includes(job.load.mode);
  const keepsCode = !event.sandbox && (job.onChange === 'keep' || (addsUp && job.onChange !== 'rebuild'));
  const visits = [...past, visit].filter((other) => other.job.every === job.every);
  const allowed = [freshRows(load, visit, { interval })];
  if (job.onChange === 'keep' && !event.force && !event.fullRefresh && hasLostOldest(visit, past))
    allowed.push(...visits.map((other) => within(other.before ?? [], interval)));
  for (let at = visits.length - 1; at >= 0; at--) {
    const other = visits[at];
    if (other.today < interval.end) break;
    const isKept = addsUp && job.onChange !== 'rebuild';
    allowed.push(computeWith(load, keepsCode ? other : visit, other, isKept ? other : visit, { interval }));
    if (renews(other, interval, visits.slice(0, at))) break;
  }
  return allowed;
}

/**
 * The intervals that end by the visit's `horizon` must be done. Any other may also be as it was, or be empty: it may have
 * to wait for another job, or the run may not have come to it.
 */
export function judgeIntervals(load, visit, past) {
  const { job, today, before = [], rows = [], horizon } = visit;
  const spans = intervalsOf(job, today).map((interval) => {
    const isDue = interval.end <= horizon || (interval.end > today && horizon > today);
    const allowed = allowedIn(load, interval, visit, past).filter(
      (each) => load !== job.load || !failsAudit(job, each) || areSame(each, within(before, interval)),
    );
    return { ...interval, isDue, allowed };
  });
  const outside = (all) => all.filter((row) => spans.every((span) => within([row], span).length === 0));
  if (outside(rows).length > 0 && (spans.every(({ isDue }) => isDue) || !areSame(outside(rows), outside(before))))
    return `${load.name} holds rows of no interval that has ended: ${show(outside(rows))}`;
  if (load.mode === 'merge' || load.mode === 'history') return judgeKeyed(load, spans, visit);
  for (const { isDue, allowed, ...span } of spans) {
    const all = isDue ? allowed : [...allowed, within(before, span), ...(visit.mayRenew ? [[]] : [])];
    if (!all.some((each) => areSame(each, within(rows, span))))
      return differs(`${load.name}, from ${span.start} to ${after(span.end, -1)},`, within(rows, span), all);
  }
  return undefined;
}

/** The last interval that has a key decides its row. A row that no interval has any more is kept. */
function judgeKeyed(load, spans, { before = [], rows = [], mayRenew }) {
  const current = (all) => all.filter(({ isClosed }) => !isClosed);
  const ids = new Set([...before, ...rows, ...spans.flatMap(({ allowed }) => allowed.flat())].map(({ id }) => id));
  for (const id of ids) {
    const own = (all) => current(all).filter((row) => row.id === id);
    let possible = [own(before), ...(mayRenew ? [[]] : [])];
    for (const { isDue, allowed, ...span } of spans) {
      const given = allowed.map(own);
      const isReplaced = isDue && given.every((each) => each.length > 0);
      // A kept row of a later interval may outlast this one's.
      const left = possible.filter((each) => !isReplaced || each.some(({ day }) => day >= span.end));
      possible = [...left, ...given.filter((each) => each.length > 0)];
    }
    if (!possible.some((each) => areSame(each, own(rows))))
      return differs(`${load.name}, under id ${id},`, own(rows), possible);
  }
  const closed = (all) => all.filter(({ isClosed }) => isClosed).length;
  return !mayRenew && closed(rows) < closed(before) ? `${load.name} has lost earlier states: ${show(rows)}` : undefined;
}
