// What a job is, apart from how it is written and from the SQL that it gets.
import type { Load } from '../../dsl/loads.ts';
import type { Fingerprint, LoadFingerprint } from '../compiled-plan.ts';
import { POISON } from '../lift/value.ts';
import type { PlannedAudit } from '../plan/plan-audit.ts';
import type { ThrowSites } from '../plan/planner.ts';
import type { Relation } from '../plan/relation.ts';
import { unlessTooDeep } from '../terms/depth.ts';
import { inExpressionPool } from '../terms/expr.ts';
import { declaredText, digest, noOthers, optionsText, recordText, typeText, valueText } from './fingerprint/digest.ts';
import { Formulas, wholeOf } from './fingerprint/formulas.ts';
import type { JobPlan, PlannedLoad } from './job-plan.ts';
import { describedColumns } from './lineage.ts';

/** Raise it in a release that gives an unchanged job another digest. Stored ones are then unknown, and not changed. */
const FORM = 1;

const published = (...parts: readonly (string | boolean | undefined)[]): string =>
  `${FORM}:${digest(...parts).slice(0, 24)}`;

/** Compares a stored digest with one of now. It is `unknown` if there is none, or if it has another form. */
export function compareDigests(stored: string | undefined, current: string): 'same' | 'changed' | 'unknown' {
  if (stored === current) return 'same';
  return stored?.startsWith(current.slice(0, current.indexOf(':') + 1)) ? 'changed' : 'unknown';
}

/** The hashes are fast, so those of a plan that was made from a secret must not be stored as they are. */
export function fingerprintOf(plan: JobPlan): Fingerprint {
  return inExpressionPool(plan.expressions, () => unlessTooDeep(plan.span, () => ofJob(plan)));
}

function ofJob(plan: JobPlan): Fingerprint {
  const { loads, guarded, audits, metrics, scalars, shared, options, ...rest } = plan;
  // The side loads are among the loads, and a call names its jar.
  const { job: _, span: _a, sideLoads: _b, jars: _c, warnings: _d, budgets: _e, expressions: _f, ...others } = rest;
  noOthers(others);
  const formulas = new Formulas(scalars, shared);
  const ofRelation = ({ node, fields, order, dropped: _dropped, ...more }: Relation): string => {
    noOthers(more);
    const outputs = [...fields].flatMap(([name, expr]) => (expr === POISON ? [] : { name, expr }));
    return wholeOf(formulas.ofQuery({ input: node, outputs, order }));
  };
  const ofAudit = ({
    name,
    onFailure,
    count,
    sample,
    keyOf,
    isOfAggregates,
    site: _site,
    ...more
  }: PlannedAudit): string => {
    noOthers(more);
    const action = typeof onFailure === 'string' ? onFailure : [onFailure.target];
    return digest(valueText([name, action, keyOf, isOfAggregates]), ofRelation(count), ofRelation(sample));
  };
  const ofThrows = ({ input, failures, ...more }: ThrowSites): string => {
    noOthers(more);
    const outputs = failures.map(({ when }, at) => ({ name: String(at), expr: when }));
    return wholeOf(formulas.ofQuery({ input, outputs, order: [] }));
  };
  const own = loads.map((load) => ofLoad(plan, formulas, load));
  const lists = [
    own.map(({ whole }) => whole),
    audits.map(ofAudit),
    metrics.map(({ values }) => ofRelation(values)),
    // A step is planned anew at each use, unless it is shared.
    [...new Set(guarded.map(ofThrows))],
    [...formulas.details, ...(options.timeZone ? [options.timeZone] : [])],
  ];
  return {
    job: published(options.interval && optionsText(options.interval), ...lists.map((list) => list.sort().join())),
    loads: own,
    unpinned: [...formulas.unpinned.values()],
  };
}

function ofLoad(plan: JobPlan, formulas: Formulas, planned: PlannedLoad): LoadFingerprint {
  const { load, result, site: _, stagedView: _stagedView, ...others } = planned;
  const { query, schema, ...more } = result;
  noOthers({ ...others, ...more });
  const made = formulas.ofQuery(query);
  const columns = schema.map(({ name, type }) => [name, published(made.columns.get(name), typeText(type))] as const);
  const formula = published(made.rows, ...columns.map(valueText).sort());
  const described = formulas.isDescribed ? describedColumns(plan, result) : schema;
  const { interval, fromNothing = false } = plan.options;
  return {
    whole: published(
      formula,
      made.order,
      valueText(described.map(({ name, type, description }) => [name, declaredText(type), description])),
      load && loadText(load),
      load?.options.mode === 'replaceInterval' && interval && optionsText(interval),
      fromNothing,
    ),
    formula,
    rows: published(made.rows),
    columns: Object.fromEntries(columns),
  };
}

function loadText({ format, target, options, ...rest }: Load<never>): string {
  // The steps of `before` are in the plan.
  const { kind: _, before: _before, accepts: _accepts, types: _types, site: _site, ...others } = rest;
  noOthers(others);
  const {
    record,
    mode = 'replace',
    missing = 'keep',
    partitionBy = [],
    sortBy = [],
    versioned = false,
    ...given
  } = options;
  const plain = { ...given, mode, missing, partitionBy, sortBy, versioned, format, target };
  return digest(optionsText(plain), record && recordText(record.fields));
}
