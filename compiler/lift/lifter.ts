import type { EngineFunctionDescription } from '../../dsl/functions/engine-function.ts';
import type { NodeFunctionDescription } from '../../dsl/functions/node-function.ts';
import type { Step } from '../../dsl/step.ts';
import type { FunctionSyntax } from '../capture/syntax.ts';
import type { Diagnostic } from '../diagnostics/diagnostic.ts';
import type { Span } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import type { EngineKind } from '../engine-kind.ts';
import { spend } from '../terms/budget.ts';
import type { Expr } from '../terms/expr.ts';
import type { Budgets } from './budget.ts';
import { Flow } from './flow.ts';
import type { Cursor } from './iteration.ts';
import type { NativeCall } from './native/call-native.ts';
import { callBack } from './native/call-native.ts';
import { contentsOf, valuesIn } from './native/contents.ts';
import { OutsideState } from './native/outside-state.ts';
import { isStandard } from './native/standard.ts';
import { UnseenHistory } from './native/unseen-code.ts';
import { FatalProblem, FinalProblem } from './problems.ts';
import type { Scope } from './scope.ts';
import { SpreadColumn } from './spreading.ts';
import { hasContent } from './state/backing.ts';
import { varyingOrderOf } from './state/key-order.ts';
import { hasModelledPrivates } from './state/private-fields.ts';
import type { Fn } from './value.ts';
import { isObject, isStandIn, POISON, Poisoned, type Value } from './value.ts';

/** A function that the evaluator made, which may close over a row's values. */
export interface Closure {
  readonly syntax: FunctionSyntax;
  readonly scope: Scope;
  readonly birth?: number;
}

/** A function that the evaluator runs in its own way. `self` is `this`. */
export type Builtin = (lifter: Lifter, self: Value, args: readonly Value[]) => Value;

/** What is known of an object beyond its properties. */
interface ObjectNotes {
  /** Where it was written, and where each property was. */
  readonly span?: Span;
  readonly spans: Map<string, Span>;
  /** Set for a row and what is copied from one: asking it for an unknown name is a mistake. */
  row?: { readonly dropped: ReadonlySet<string> };
  /** Set for an object of etlc's own, such as `g`: what its members are called. */
  members?: string;
  /** Set where the order of its keys depends on the row in a way that is lost. */
  isUnordered?: boolean;
}

/** What evaluating needs from the job that it is part of. */
export interface Host {
  readonly diagnostics: Diagnostic[];
  readonly budgets: Budgets;
  readonly engine: EngineKind;
  /** Missing in a build, whose SQL must not change from day to day. */
  readonly runTime: string | undefined;
  /** The project's. Without one, local times are refused. */
  readonly timeZone: string | undefined;
  /** The row of a one-row dataset. */
  rowOf(lifter: Lifter, step: Step): Value;
  /** Whether a dataset has a key, or its row with that key. */
  lookUp(lifter: Lifter, step: Step, kind: 'has' | 'lookup', key: Value): Value;
  callNodeFunction(lifter: Lifter, description: NodeFunctionDescription, args: readonly Value[]): Value;
  callEngineFunction(lifter: Lifter, description: EngineFunctionDescription, args: readonly Value[]): Value;
}

/** The state of evaluating one user function on symbolic rows. */
export class Lifter {
  constructor(readonly host: Host) {}

  readonly flow = new Flow();
  readonly closures = new WeakMap<object, Closure>();
  /** Functions handed to user code that only the evaluator can run, such as `g.sum`. */
  readonly intrinsics = new WeakMap<object, Builtin>();
  readonly notes = new WeakMap<object, ObjectNotes>();
  /** The objects that must not change any more, and those that must not be used at all, each with the reason. */
  readonly immutable = new WeakMap<object, () => Problem>();
  readonly unusable = new WeakMap<object, () => Problem>();
  /** What an object that cannot be seen into was given, and so may hold. */
  readonly held = new WeakMap<object, readonly object[]>();
  /** The iterators that the evaluator can follow itself. */
  readonly cursors = new WeakMap<object, Cursor>();
  /** The iterators over arrays of the engine's. */
  readonly columns = new WeakMap<
    object,
    { readonly array: Expr; readonly backing?: object; readonly version: number }
  >();
  /** By the name of its field: how to make the match that a struct stands for, from the number in it. */
  readonly views = new Map<string, (turn: Expr) => Value>();
  readonly outside = new OutsideState();
  readonly unseen = new UnseenHistory();
  readonly nativeCalls: NativeCall[] = [];
  readonly diagnostics: Diagnostic[] = [];
  /** How many of the diagnostics are final. */
  finalProblems = 0;
  /** How many of the statements being run are expressions whose value is dropped. */
  statements = 0;
  /** The functions being evaluated, outermost first. */
  readonly stack: FunctionSyntax[] = [];
  /** The expression or statement being evaluated. */
  span: Span | undefined;
  steps = 0;

  /** Runs one piece of syntax. A problem in it is reported there, and evaluating goes on. */
  at(given: Span | undefined, work: () => Value): Value {
    const [outer, depth] = [this.span, this.flow.depth];
    const span = this.#fromCall(given);
    this.span = span;
    try {
      spend();
      return work();
    } catch (error) {
      if (error instanceof Problem) error.span = error.span ? this.#fromCall(error.span) : span;
      if (error instanceof FatalProblem || !(error instanceof Problem || error instanceof Poisoned)) throw error;
      if (error instanceof Problem) this.diagnostics.push(error.toDiagnostic());
      if (error instanceof FinalProblem) this.finalProblems++;
      this.flow.unwindTo(depth);
      return POISON;
    } finally {
      this.span = outer;
    }
  }

  /** What happens inside a package is placed at the user's call. */
  #fromCall(span: Span | undefined): Span | undefined {
    return span?.source.locateIn && this.span ? { ...this.span, within: span } : span;
  }

  /** Fails here for the rows in which the condition holds. With `Class` JavaScript throws too, so a `catch` can take it. */
  failWhen(condition: Expr, message: string, Class?: ErrorConstructor): void {
    this.flow.failWhen(condition, message, this.span, Class && { Class });
  }

  own<T extends object>(made: T): T {
    return this.flow.heap.own(made);
  }

  notesOf(object: object): ObjectNotes {
    const notes = this.notes.get(object) ?? { span: this.span, spans: new Map() };
    this.notes.set(object, notes);
    return notes;
  }

  intrinsic(builtin: Builtin): Fn {
    const fn = this.realFunction();
    this.intrinsics.set(fn, builtin);
    return fn;
  }

  /** A function for the evaluator to give a meaning to. Native code can call it back. */
  realFunction(): Fn {
    const call = (self: Value, args: Value[]): Value => callBack(this, fn, self, args);
    const fn = function (this: Value, ...args: Value[]): Value {
      return call(this, args);
    };
    return Object.defineProperty(fn, 'toString', { value: refuseSource });
  }

  isOwnFunction(value: Value): boolean {
    return this.closures.has(value as object) || this.intrinsics.has(value as object);
  }

  /** Must come before the evaluator reads a property, or a variable of a module. */
  noteRead(holder: object, key: unknown): void {
    if (!this.flow.heap.owns(holder) && !isStandard(holder)) this.outside.read(holder, key, this.stack);
  }

  requireUsable(object: object): void {
    const problem = this.unusable.get(object);
    if (problem) throw problem();
  }

  /** Whether the value itself, whatever it holds, is not the one that JavaScript would have. */
  isStandInFor(value: Value): boolean {
    if (value === POISON) throw new Poisoned();
    return (
      isStandIn(value) ||
      value instanceof SpreadColumn ||
      (isObject(value) &&
        (hasModelledPrivates(value) ||
          this.columns.has(value) ||
          hasContent(value) ||
          varyingOrderOf(value) !== undefined ||
          this.notes.get(value)?.isUnordered === true))
    );
  }

  areKnown(values: readonly Value[]): boolean {
    return values.every((value) => this.isKnown(value));
  }

  /** Whether nothing in it depends on the row. What comes from outside never does. */
  isKnown(value: Value, seen = new Set<Value>()): boolean {
    if (this.isStandInFor(value)) return false;
    if (!this.flow.heap.owns(value) || seen.has(value)) return true;
    seen.add(value);
    return [...valuesIn(contentsOf(value)), ...(this.held.get(value) ?? [])].every((inner) =>
      this.isKnown(inner, seen),
    );
  }
}

function refuseSource(): never {
  throw new Problem('wrongType', 'This is a function, which has no useful text.', 'Call it, with parentheses.');
}
