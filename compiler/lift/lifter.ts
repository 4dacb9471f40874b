import type { EngineFunctionDescription } from '../../dsl/functions/engine-function.ts';
import type { Step } from '../../dsl/step.ts';
import type { FunctionSyntax } from '../capture/syntax.ts';
import type { Diagnostic } from '../diagnostics/diagnostic.ts';
import type { Span } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import type { EngineKind } from '../engine-kind.ts';
import { Flow } from './flow.ts';
import type { Scope } from './scope.ts';
import { Choice, POISON, Poisoned, Sym, type Value } from './value.ts';

/** A function that the evaluator made, which may close over a row's values. */
export interface Closure {
  readonly syntax: FunctionSyntax;
  readonly scope: Scope;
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
}

/** A problem after which evaluating any further could go on for ever. */
export class FatalProblem extends Problem {}

/** What evaluating needs from the job that it is part of. */
export interface Host {
  readonly diagnostics: Diagnostic[];
  readonly engine: EngineKind;
  /** Missing in a build, whose SQL must not change from day to day. */
  readonly runTime: string | undefined;
  /** The row of a one-row dataset. */
  rowOf(lifter: Lifter, step: Step): Value;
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
  readonly diagnostics: Diagnostic[] = [];
  /** The functions being evaluated, outermost first. */
  readonly stack: FunctionSyntax[] = [];
  /** The expression or statement being evaluated. */
  span: Span | undefined;
  steps = 0;

  /** Runs one piece of syntax. A problem in it is reported there, and evaluating goes on. */
  at(span: Span | undefined, work: () => Value): Value {
    const [outer, depth] = [this.span, this.flow.depth];
    this.span = span;
    try {
      return work();
    } catch (error) {
      if (error instanceof Problem) error.span ??= span;
      if (error instanceof FatalProblem || !(error instanceof Problem || error instanceof Poisoned)) throw error;
      if (error instanceof Problem) this.diagnostics.push(error.toDiagnostic());
      this.flow.unwindTo(depth);
      return POISON;
    } finally {
      this.span = outer;
    }
  }

  own<T extends object>(made: T): T {
    return this.flow.heap.own(made);
  }

  notesOf(object: object): ObjectNotes {
    const notes = this.notes.get(object) ?? { span: this.span, spans: new Map() };
    this.notes.set(object, notes);
    return notes;
  }

  intrinsic(builtin: Builtin): () => never {
    const fn = (): never => {
      throw new Problem(
        'notCaptured',
        'An aggregate is called from code that etlc cannot see.',
        'Call it from a function of your project.',
      );
    };
    this.intrinsics.set(fn, builtin);
    return fn;
  }

  /** Whether nothing in it depends on the row. Objects from outside never do. */
  isKnown(value: Value, seen = new Set<Value>()): boolean {
    if (value === POISON) throw new Poisoned();
    if (value instanceof Sym || value instanceof Choice) return false;
    if (!this.flow.heap.owns(value) || seen.has(value)) return true;
    seen.add(value);
    return Object.values(value).every((inner) => this.isKnown(inner, seen));
  }
}
