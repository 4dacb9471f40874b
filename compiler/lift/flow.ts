import type { Span } from '../diagnostics/place.ts';
import { present } from '../expression/call.ts';
import { type Arm, armsOf } from '../expression/choose.ts';
import { constant } from '../expression/literals.ts';
import { and, conjunctsOf, isNull, not } from '../expression/logic.ts';
import type { Call } from '../terms/expr.ts';
import { callNode, type Expr, isCall, isLiteral } from '../terms/expr.ts';
import { Facts } from './facts.ts';
import { merge } from './merge.ts';
import { contentOf, hasContent, mayHaveChanged } from './state/backing.ts';
import { Heap, type Writes } from './state/heap.ts';
import { ABSENT, Choice, mapLeaves, Sym, symbolic, UNSET, type Value } from './value.ts';

/** A `throw`, and the rows that reach it. */
export interface Failure {
  readonly when: Expr;
  readonly message: Expr;
  readonly span: Span | undefined;
  /** What a `catch` would get. It is missing where JavaScript goes on, and only the engine cannot. */
  readonly thrown?: Thrown | undefined;
  /** The state in which the `catch` finds what was changed before. */
  readonly writes?: Writes | undefined;
}

/** A value, or an error of JavaScript's own, whose wording is not known. */
export type Thrown = { readonly value: Value } | { readonly Class: ErrorConstructor };

/** Code whose failures do not end the run, so that the rows which fail go on being computed. */
interface Catcher {
  readonly failures: readonly Failure[];
  readonly from: number;
  readonly isTry: boolean;
  /** The depth of the heap outside it, if what was changed before a throw counts. */
  readonly frames: number | undefined;
}

/** Ends the evaluation of a branch in which every row throws. */
export class Unreachable extends Error {}

/** One arm that was run, whose other side is still open. */
interface Taken {
  readonly when: Expr;
  readonly outcome: { readonly value: Value; readonly writes: Writes } | undefined;
}

/** One condition on the way to the code being run. */
interface Step {
  readonly condition: Expr;
  readonly forget: () => void;
  /** The calls that can fail and were first made under it, each with its guard. */
  readonly calls: Map<Call, Call>;
}

const start = (): Step => ({ condition: constant(true), forget: () => {}, calls: new Map() });

/** Runs code down every branch that a row could take, and merges the results. */
export class Flow {
  readonly heap = new Heap();
  failures: Failure[] = [];
  #facts = new Facts();
  #repeats = 0;
  #catchers: Catcher[] = [];
  #path: Step[] = [start()];

  get depth(): number {
    return this.#path.length - 1;
  }

  assume(condition: Expr): void {
    this.#facts.assume(condition);
  }

  decide(condition: Expr): boolean | undefined {
    return this.#facts.decide(condition);
  }

  /** Gives the function that ends an attempt, and may take back its changes, its throws and what they let us assume. */
  tentatively(): (isTakenBack: boolean) => void {
    const [failures, forget, undo] = [this.failures.length, this.#facts.checkpoint(), this.heap.attempt()];
    return (isTakenBack) => {
      undo(isTakenBack);
      if (!isTakenBack) return;
      this.failures.length = failures;
      forget();
    };
  }

  /** Works out a condition. If it is neither known to hold nor to fail, all that this did is taken back. */
  decideOrUndo(work: () => Expr): boolean | undefined {
    const undo = this.tentatively();
    let decided: boolean | undefined = false;
    try {
      decided = this.decide(work());
      return decided;
    } finally {
      undo(decided === undefined);
    }
  }

  /** As `decide(condition) === false`, with more effort. */
  refutes(condition: Expr): boolean {
    return this.decide(condition) === false || this.#facts.refutes(condition);
  }

  branch(when: Expr, yes: () => Value, no: () => Value): Value {
    return this.cases((arm) => (arm(when, yes) ? UNSET : no()));
  }

  /** Runs `work` for the rows in which the condition holds. The others get `otherwise`. */
  when(condition: Expr, work: () => Value, otherwise?: Value): Value {
    return this.branch(condition, work, () => otherwise);
  }

  unless(condition: Expr, work: () => Value, otherwise?: Value): Value {
    return this.branch(condition, () => otherwise, work);
  }

  select(condition: Expr, yes: Value, no: Value): Value {
    return this.when(condition, () => yes, no);
  }

  /**
   * Runs an if-else chain without nesting. `chain` calls `arm` for each condition, and the code after
   * a call runs as its else. If `arm` returns true, no row gets further and `chain` must return.
   */
  cases(chain: (arm: (when: Expr, then: () => Value) => boolean) => Value): Value {
    const taken: Taken[] = [];
    let settled: { value: Value } | undefined;
    const arm = (when: Expr, then: () => Value): boolean => {
      const decided = this.decide(when);
      if (decided === true) settled = { value: then() };
      if (decided !== undefined) return decided;
      this.#enter(when);
      const value = this.#attempt(then);
      const writes = this.#leave();
      taken.push({ when, outcome: value && { ...value, writes } });
      this.#enter(not(when));
      return false;
    };
    const last = this.#attempt(() => {
      const value = chain(arm);
      return settled ? settled.value : value;
    });
    return this.#close(taken, last);
  }

  /** Applies `use` to a value, or to each arm of a choice in a branch of its own. */
  each(value: Value, use: (leaf: Value) => Value): Value {
    if (!(value instanceof Choice)) {
      const narrowed = this.narrow(value);
      return narrowed instanceof Choice ? this.each(narrowed, use) : use(narrowed);
    }
    return this.cases((arm) =>
      value.arms.some((option) => arm(option.when, () => this.each(option.value, use)))
        ? UNSET
        : this.each(value.otherwise, use),
    );
  }

  /** Sharpens a value by what is known here. */
  narrow(value: Value): Value {
    if (value instanceof Choice) {
      const open = value.arms.find((option) => this.decide(option.when) !== false);
      return !open ? this.narrow(value.otherwise) : this.decide(open.when) ? this.narrow(open.value) : value;
    }
    if (hasContent(value) && Array.isArray(value)) return this.#arrayIn(value, undefined);
    if (!(value instanceof Sym)) return value;
    const { expr, missing, span, backing } = value;
    // It can be nothing but null, and an engine would hold it as text.
    if (expr.type.kind === 'null') return symbolic(constant(null), missing);
    const count = this.#settledCount(expr);
    if (count !== undefined) return count;
    // Tests for null and for undefined rule out null only together.
    const isMissing =
      this.decide(isNull(expr)) ??
      (missing.kind !== 'literal' && this.#facts.refutes(isNull(expr)) ? false : undefined);
    if (isMissing) return symbolic(constant(null), missing);
    if (backing && mayHaveChanged(value)) {
      if (isMissing === false) return this.#arrayIn(backing, span);
      return new Choice(
        [{ when: isNull(expr), value: symbolic(constant(null), missing) }],
        new Sym(present(expr), missing, span, backing),
      );
    }
    if (isMissing === undefined) return value;
    const truth = expr.type.kind === 'boolean' ? this.decide(expr) : undefined;
    return truth ?? (expr.type.nullable ? new Sym(present(expr), missing, span, backing) : value);
  }

  /** An array as it is now, after its changes. */
  #arrayIn(backing: object, span: Span | undefined): Value {
    return mapLeaves(this.narrow(contentOf(backing)), (content) =>
      content instanceof Sym
        ? new Sym(present(content.expr), undefined, span, backing)
        : content === ABSENT
          ? backing
          : content,
    );
  }

  /** Whether a `try` is around the code being run. */
  get isCatching(): boolean {
    return this.#catchers.some(({ isTry }) => isTry);
  }

  /** Runs `body`, and `handle` for the rows in which it throws. With `all`, also for what no `catch` could take. */
  catching(body: () => Value, handle: (failure: Failure) => Value, takes: 'thrown' | 'all' = 'thrown'): Value {
    const [from, depth, isTry] = [this.failures.length, this.depth, takes === 'thrown'];
    const inner = this.#withoutPath();
    this.#catchers.push({
      failures: this.failures,
      from,
      isTry,
      frames: isTry || this.isCatching ? this.heap.depth : undefined,
    });
    this.#enter(constant(true));
    let outcome: { value: Value } | undefined;
    try {
      outcome = this.#attempt(body);
    } finally {
      this.#catchers.pop();
    }
    this.unwindTo(depth + 1);
    const writes = this.#leave();
    const all = this.failures.splice(from);
    const caught = all.filter(({ thrown }) => thrown || !isTry);
    this.failures.push(
      ...all.filter((failure) => !caught.includes(failure)).map((failure) => ({ ...failure, writes: undefined })),
    );
    return this.cases((arm) => {
      for (const failure of caught) {
        const then = (): Value => {
          this.heap.apply(failure.writes ?? new Map());
          return handle(failure);
        };
        if (arm(inner(failure.when), then)) return UNSET;
      }
      if (!outcome) throw new Unreachable();
      this.heap.apply(writes);
      return outcome.value;
    });
  }

  /** Makes a function that takes the conditions which hold here out of one that is met further in. */
  #withoutPath(): (condition: Expr) => Expr {
    const outer = new Set(conjunctsOf(this.reached));
    return (condition) => and(...conjunctsOf(condition).filter((term) => !outer.has(term)));
  }

  /** Makes the run fail if a row gets here. */
  fail(message: Expr, span: Span | undefined, thrown?: Thrown): never {
    const frames = this.#catchers.at(-1)?.frames;
    const writes = thrown && frames !== undefined ? this.heap.mark(frames) : undefined;
    this.failures.push({ when: this.reached, message, span, thrown, writes });
    throw new Unreachable();
  }

  failWhen(condition: Expr, message: string | Expr, span: Span | undefined, thrown?: Thrown): void {
    this.when(condition, () => this.fail(typeof message === 'string' ? constant(message) : message, span, thrown));
  }

  /** Ties a call that can fail to the conditions that lead to it, in case it is moved. */
  guard(risky: Call): Call {
    // One that was made on the way here is as safe, and what is known of it then holds.
    const earlier = this.#path.find(({ calls }) => calls.has(risky))?.calls.get(risky);
    const guarded = earlier ?? (this.depth === 0 ? risky : callNode(risky.name, risky.args, risky.type, this.reached));
    this.#path.at(-1)?.calls.set(risky, guarded);
    return guarded;
  }

  /** Runs code for other rows than the current one: no condition or fact carries over. */
  apart<T>(work: () => T): { result: T; failures: Failure[] } {
    const saved = [this.#facts, this.#path, this.failures, this.#catchers] as const;
    [this.#facts, this.#path, this.failures, this.#catchers] = [new Facts(), [start()], [], []];
    try {
      return { result: work(), failures: this.failures };
    } finally {
      this.unwindTo(0);
      [this.#facts, this.#path, this.failures, this.#catchers] = saved;
    }
  }

  /** Whether the code being run is the body of a loop that only the engine can make. */
  get isRepeating(): boolean {
    return this.#repeats > 0;
  }

  /**
   * Runs such a body once, under `when`. Its changes are undone, and its failures are handed back with only the
   * conditions inside it. There is no result if it always throws.
   */
  repeatedly<T>(when: Expr, body: () => T): { result: T | undefined; failures: Failure[]; writes: Writes } {
    const [outerFailures, depth, catchers] = [this.failures, this.depth, this.#catchers];
    this.failures = [];
    if (catchers.length > 0)
      this.#catchers = [...catchers, { failures: this.failures, from: 0, isTry: false, frames: undefined }];
    this.#enter(when);
    this.#repeats++;
    try {
      const inner = this.#withoutPath();
      const result = unlessUnreachable(body);
      const failures = this.failures.map((failure) => ({ ...failure, when: inner(failure.when) }));
      return { result, failures, writes: this.#leave() };
    } finally {
      this.#catchers = catchers;
      this.unwindTo(depth);
      this.#repeats--;
      this.failures = outerFailures;
    }
  }

  /** Drops the branches that an error left open. */
  unwindTo(depth: number): void {
    while (this.depth > depth) this.#leave();
  }

  /** A counter that was merged after a `break` is one number again, for the rows that go on. */
  #settledCount(expr: Expr): number | undefined {
    if (!isCall(expr, 'case') || (expr.type.kind !== 'int' && expr.type.kind !== 'long')) return undefined;
    const { arms, otherwise } = armsOf(expr);
    const open = arms.find(({ when }) => this.decide(when) !== false);
    if (open && !this.decide(open.when)) return undefined;
    const value = open?.value ?? otherwise;
    return value.kind === 'literal' && typeof value.value === 'number' ? value.value : undefined;
  }

  /** The condition under which a row gets here. */
  get reached(): Expr {
    const thrown = this.#catchers.flatMap(({ failures, from }) => failures.slice(from));
    return and(...this.#path.map((step) => step.condition), ...thrown.map(({ when }) => not(when)));
  }

  #enter(condition: Expr): void {
    this.#path.push({ condition, forget: this.#facts.checkpoint(), calls: new Map() });
    this.heap.enter();
    this.#facts.assume(condition);
  }

  #leave(): Writes {
    this.#path.pop()?.forget();
    return this.heap.leave();
  }

  #attempt(work: () => Value): { value: Value } | undefined {
    return unlessUnreachable(() => ({ value: this.narrow(work()) }));
  }

  #close(taken: readonly Taken[], last: { value: Value } | undefined): Value {
    const arms: Arm<Value>[] = [];
    let alive = last !== undefined;
    for (const { when, outcome } of taken.toReversed()) {
      const writes = this.#leave();
      if (outcome && alive) this.heap.join(when, outcome.writes, writes);
      else if (outcome || alive) this.heap.apply(outcome?.writes ?? writes);
      if (outcome) arms.push({ when, value: outcome.value });
      alive ||= outcome !== undefined;
    }
    if (!alive) throw new Unreachable();
    // The checks run first, so no row that throws gets past here.
    if (taken.length > 0) for (const { when } of this.failures) if (!isLiteral(when, true)) this.assume(not(when));
    return merge(arms.reverse(), last ? last.value : UNSET);
  }
}

function unlessUnreachable<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof Unreachable) return undefined;
    throw error;
  }
}
