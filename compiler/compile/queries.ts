import { constant } from '../expression/literals.ts';
import { optimize } from '../optimize/optimize.ts';
import { describeQuery } from '../plan/describe.ts';
import type { Query, Shared, SharedRows } from '../plan/nodes.ts';
import type { Loop } from '../plan/plan-iterate.ts';
import type { Planner } from '../plan/planner.ts';
import { nodesOf } from '../plan/traverse.ts';
import type { CompileOptions } from './options.ts';

/** What the optimizer did to one query. */
export interface Explanation {
  readonly title: string;
  readonly before: string;
  readonly after: string;
  /** The rules that changed it, in order. */
  readonly rules: readonly string[];
}

/** Optimizes the queries of one job, and then the shared ones, for the columns that those turned out to read. */
export class Queries {
  readonly all: Query[] = [];
  /** Each comes after those that it uses. */
  shared = new Map<Shared, Query>();
  /** By the shared rows that each changes. */
  readonly loops = new Map<Shared, Loop>();
  readonly #uses: SharedRows[] = [];

  constructor(
    private readonly planner: Planner,
    private readonly options: CompileOptions,
  ) {}

  add(title: string, given: Query): Query {
    const { engine, optimize: isOn, explain } = this.options;
    const planned = this.planner.scalars.attach(given);
    const rules = new Set<string>();
    const before = explain ? describeQuery(planned) : '';
    let after = before;
    const trace = (rule: string, changed: Query): void => {
      const described = describeQuery(changed);
      if (described !== after) rules.add(rule);
      after = described;
    };
    const query = optimize(planned, { engine, optimize: isOn, trace: explain && trace });
    explain?.({ title, before, after, rules: [...rules] });
    this.all.push(query);
    this.#uses.push(...nodesOf(query.input).filter((node) => node.kind === 'shared'));
    return query;
  }

  addShared(): void {
    const found: [Shared, Query][] = [];
    // A shared query is planned after those it uses, so going backward meets all its users first.
    for (const { shared, loop } of [...this.planner.planned.values()].flatMap((entry) => entry ?? []).reverse()) {
      const uses = this.#uses.filter((node) => node.shared === shared);
      if (loop && shared.isStored && uses.length > 0)
        this.loops.set(shared, {
          ...loop,
          round: this.add('one round of an iteration', loop.round),
          changes: this.add('the changes of a round', loop.changes),
        });
      const read = new Set(uses.flatMap(({ bindings }) => bindings.map(({ output }) => output)));
      const outputs = shared.query.outputs.filter(({ name }) => loop !== undefined || read.has(name));
      if (uses.length > 0)
        found.push([
          shared,
          this.add(`compute ${shared.name}`, {
            ...shared.query,
            outputs: outputs.length > 0 ? outputs : [{ name: 'one', expr: constant(1) }],
          }),
        ]);
    }
    this.shared = new Map(found.reverse());
  }
}
