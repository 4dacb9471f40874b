import { mayFail } from '../expression/call.ts';
import { constant } from '../expression/literals.ts';
import { and } from '../expression/logic.ts';
import { filtered, readsOnly } from '../optimize/conditions.ts';
import { anyOf } from '../optimize/implied.ts';
import { optimize } from '../optimize/optimize.ts';
import { paysToStore } from '../optimize/store-shared.ts';
import { describeQuery } from '../plan/describe.ts';
import type { PlanNode, Query, Shared, SharedRows } from '../plan/nodes.ts';
import type { PlannedIterable } from '../plan/plan-iterable.ts';
import type { Loop } from '../plan/plan-iterate.ts';
import type { NodeCall } from '../plan/plan-node-call.ts';
import { insideShared } from '../plan/sharing.ts';
import { tableName } from '../plan/table-name.ts';
import { filteredLeaves, reachableColumns } from '../plan/traverse.ts';
import { DIALECTS } from '../sql/dialects.ts';
import type { Expr } from '../terms/expr.ts';
import type { JobPlan } from './job-plan.ts';

/** What the optimizer did to one query. */
export interface Explanation {
  readonly title: string;
  readonly before: string;
  readonly after: string;
  /** The rules that changed it, in order. */
  readonly rules: readonly string[];
}

export const NODE_CALL_TITLE = 'run a nodeFunction in Node, on each distinct argument';

/** A reference to a shared query, with the conditions that are applied straight to it. */
type Use = SharedRows & { readonly filter: readonly Expr[] };

/** Optimizes the queries of one job, and then the shared ones, for the columns that those turned out to read. */
export class Queries {
  readonly all: Query[] = [];
  /** Each comes after those that it uses. */
  shared = new Map<Shared, Query>();
  /** By the shared rows that each changes. */
  readonly loops = new Map<Shared, Loop>();
  readonly nodeCalls = new Map<Shared, NodeCall>();
  readonly iterables = new Map<Shared, PlannedIterable>();
  readonly #uses: Use[] = [];
  readonly #derived = new Map<Shared, Query>();
  readonly #worthStoring = new Set<Shared>();

  constructor(readonly plan: JobPlan) {}

  /** Whether it goes into a temporary table, because it must or because that pays. */
  readonly isStored = (shared: Shared): boolean => shared.isStored || this.#worthStoring.has(shared);

  /** `earlier` names the rules that have had their say about it already. */
  add(title: string, given: Query, earlier: readonly string[] = []): Query {
    const { engine, optimize: isOn, explain, facts, makesViews } = this.plan.options;
    const planned = this.plan.scalars.attach(given);
    const rules = new Set(earlier);
    const before = explain ? describeQuery(planned) : '';
    let after = before;
    const trace = (rule: string, changed: Query): void => {
      const described = describeQuery(changed);
      if (described !== after) rules.add(rule);
      after = described;
    };
    const query = this.plan.budgets.optimizing(() =>
      optimize(planned, { engine, facts, makesViews, optimize: isOn, trace: explain && trace }),
    );
    explain?.({ title, before, after, rules: [...rules] });
    this.all.push(query);
    for (const { leaf, filter } of filteredLeaves(query.input)) {
      if (leaf.kind !== 'shared') continue;
      const { shared } = leaf;
      this.#uses.push({ ...leaf, filter });
      if (shared.isDerived && !this.#derived.has(shared))
        this.#derived.set(shared, this.add(`compute ${shared.name}`, shared.query));
    }
    return query;
  }

  addShared(): void {
    const found: [Shared, Query][] = [];
    // A shared query is planned after those it uses, so going backward meets all its users first.
    for (const { shared, loop, nodeCall, iterable } of this.plan.shared.toReversed()) {
      const uses = this.#uses.filter((node) => node.shared === shared);
      if (iterable && uses.length > 0) {
        this.iterables.set(shared, iterable);
        found.push([shared, shared.query]);
        continue;
      }
      if (loop && shared.isStored && uses.length > 0)
        this.loops.set(shared, {
          ...loop,
          round: this.add('one round of an iteration', loop.round),
          changes: this.add('the changes of a round', loop.changes),
        });
      if (nodeCall && shared.isStored && uses.length > 0) {
        const outputs = shared.query.outputs
          .slice(0, -1)
          .map(({ name, expr }) => ({ name, expr: DIALECTS[this.plan.options.engine].fetch(expr) }));
        this.nodeCalls.set(shared, nodeCall);
        found.push([shared, this.add(NODE_CALL_TITLE, { ...shared.query, outputs })]);
        continue;
      }
      const filters = uses.map(({ filter }) => filter);
      const pays =
        !shared.isStored && mayChooseToStore(this.plan) && paysToStore(shared, filters, this.plan.options.facts);
      if (pays) this.#worthStoring.add(shared);
      const read = new Set(uses.flatMap(({ bindings }) => bindings.map(({ output }) => output)));
      const outputs = shared.query.outputs.filter(({ name }) => loop !== undefined || read.has(name));
      if (uses.length > 0)
        found.push([
          shared,
          this.add(
            `compute ${shared.name}`,
            {
              ...shared.query,
              input:
                loop || (shared.isStored && shared.query.input.kind !== 'scan') || this.plan.options.optimize === false
                  ? shared.query.input
                  : wantedRows(shared.query.input, uses),
              outputs: outputs.length > 0 ? outputs : [{ name: 'one', expr: constant(1) }],
            },
            pays ? ['store-shared'] : [],
          ),
        ]);
    }
    this.shared = new Map([...found.reverse(), ...this.#derived]);
  }
}

/** A login that may only read, or only add rows, must not be asked for a table that the job can do without. */
function mayChooseToStore({ options, loads }: JobPlan): boolean {
  const { engine, server, mayStore, rowsGoTo } = options;
  const { recomputesSteps, stagingFor } = DIALECTS[engine];
  if (!recomputesSteps || !server || !mayStore || options.optimize === false) return false;
  const table = loads.find(({ load }) => load?.format === 'table')?.load;
  const makesTable = rowsGoTo === 'targets' && table !== undefined && (table.options.mode ?? 'replace') === 'replace';
  return server.staging !== undefined || (makesTable && stagingFor?.(tableName(table.target), server) !== undefined);
}

/** Only the rows that pass the filter of some use. */
function wantedRows(input: PlanNode, uses: readonly Use[]): PlanNode {
  const options = uses.map((use) => {
    const columns = reachableColumns(use);
    return and(...use.filter.filter((term) => !mayFail(term) && readsOnly(term, columns)).map(insideShared(use)));
  });
  return filtered(input, [anyOf(options)]);
}
