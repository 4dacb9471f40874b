import type { CallSite } from '../../dsl/call-site.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import type { EngineFunctionDescription, JarFunction } from '../../dsl/functions/engine-function.ts';
import type { NodeFunctionDescription } from '../../dsl/functions/node-function.ts';
import type { Interval } from '../../dsl/interval.ts';
import type { Job } from '../../dsl/job.ts';
import { isOpen, type Step } from '../../dsl/step.ts';
import { spanOfCall } from '../capture/captured.ts';
import type { StoredSource } from '../compiled-plan.ts';
import type { Diagnostic } from '../diagnostics/diagnostic.ts';
import type { Span } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import type { EngineKind } from '../engine-kind.ts';
import { withGuarding } from '../expression/call.ts';
import { typedConstant } from '../expression/literals.ts';
import { Budgets } from '../lift/budget.ts';
import type { Failure } from '../lift/flow.ts';
import { type Fields, type LiftRequest, lift, liftOwn, rowValue } from '../lift/lift.ts';
import type { Host, Lifter } from '../lift/lifter.ts';
import { POISON, Poisoned, type Value } from '../lift/value.ts';
import type { Expr } from '../terms/expr.ts';
import { callEngineFunction } from './call-engine-function.ts';
import { fitInput, fitRow } from './fit.ts';
import type { PlanNode } from './nodes.ts';
import type { PlannedAudit, SideLoad } from './plan-audit.ts';
import type { JobTarget } from './plan-job-source.ts';
import type { LookupKind } from './plan-lookup.ts';
import { planLookup } from './plan-lookup.ts';
import { planNodeCall } from './plan-node-call.ts';
import { referTo } from './plan-step.ts';
import { bindFields, fieldNamed, fieldsFor, mapColumns, type Relation } from './relation.ts';
import { Scalars } from './scalars.ts';
import type { Schemas } from './schemas.ts';
import type { SharedDataset, SharingScope } from './sharing.ts';

/** The `throw`s of one function, and the rows that it is called on. */
export interface ThrowSites {
  readonly input: PlanNode;
  readonly failures: readonly Failure[];
}

/** What planning needs to know of the engine's dialect. */
export interface Capabilities {
  readonly engine: EngineKind;
  readonly changesFiles?: true;
  readonly hint?: unknown;
  quoteIdentifier(name: string): string;
}

export interface PlannerOptions {
  readonly dialect: Capabilities;
  readonly runTime?: string | undefined;
  readonly mayStore?: boolean;
  readonly makesViews?: boolean | undefined;
  readonly skipsAudits?: boolean;
  /** Whether a run has found that this source has no rows to read. */
  readonly isEmpty?: (source: StoredSource) => boolean;
  /** Whether the job also writes this source. */
  readonly isOwnTarget?: (source: StoredSource) => boolean;
  /** If the job replaces the intervals of this source: the column that tells them apart. */
  readonly timeOfOwn?: (source: StoredSource) => NamedField | undefined;
  readonly fixtureFor?: Fixtures | undefined;
  readonly standsIn?: (query: string) => boolean;
  /** The loads of the jobs that this one reads, as far as they are known, or why they cannot be. */
  readonly jobTargets?: ReadonlyMap<Job, readonly JobTarget[] | Problem>;
  readonly interval?: Interval | undefined;
  readonly schemas?: Schemas | undefined;
  readonly timeZone?: string | undefined;
  readonly redirect?: Redirect | undefined;
  readonly fromNothing?: boolean | undefined;
}

/** Other paths and tables in place of those that a job names. */
export interface Redirect {
  /** Whether a target, by its new name, is a copy that has no versions. */
  isPlainCopy?(name: string): boolean;
  source(name: string, isTable: boolean): string;
  target(name: string, isTable: boolean): string;
}

/** The rows that a test puts in place of a source. Unless they are optional, it may refuse to go without. */
export type Fixtures = (
  source: StoredSource,
  span: Span | undefined,
  isOptional?: boolean,
) => readonly object[] | undefined;

/** What planning one job shares between its steps. */
export class Planner implements Host {
  readonly diagnostics: Diagnostic[] = [];
  /** By what they are about, since a step may be planned more than once. */
  readonly warnings = new Map<object, { readonly message: string; readonly span: Span | undefined }>();
  readonly guarded: ThrowSites[] = [];

  readonly #inputs: PlanNode[] = [];
  readonly usedInFunctions = new Set<Step>();
  /** The one-row datasets among them, each with its columns. */
  readonly #scalarRows = new Map<Step, Fields | undefined>();
  /** The shared datasets so far, each after those it uses. */
  readonly planned = new Map<object, SharedDataset | undefined>();
  /** By what asked for them, since a step may be planned more than once. */
  readonly audits = new Map<object, PlannedAudit>();
  readonly metrics = new Map<object, { readonly values: Relation; readonly site: CallSite | undefined }>();
  /** The sources whose bad rows have been given a load. */
  readonly rejecting = new Set<string>();
  readonly sideLoads = new Map<string, SideLoad>();
  readonly jars = new Map<string, JarFunction>();

  constructor(
    readonly options: PlannerOptions,
    readonly sharing: ReadonlyMap<Step, SharingScope> = new Map(),
    /** Inside an iteration: the steps that are planned outside it. */
    readonly given: ReadonlyMap<Step, () => Relation | undefined> = new Map(),
    readonly scalars = new Scalars(),
    readonly budgets = new Budgets(),
  ) {}

  get engine(): EngineKind {
    return this.options.dialect.engine;
  }

  get runTime(): string | undefined {
    return this.options.runTime;
  }

  get timeZone(): string | undefined {
    return this.options.timeZone;
  }

  rowOf(lifter: Lifter, step: Step): Value {
    this.#noteUse(step);
    if (!this.#scalarRows.has(step)) {
      const rows = withGuarding(undefined, () => referTo(this, step, this.sharing.get(step) ?? 'query'));
      const outside = rows && this.scalars.add(rows.node);
      this.#scalarRows.set(step, outside && mapColumns(rows.fields, outside));
    }
    const fields = this.#scalarRows.get(step);
    return fields ? rowValue(lifter, fields, new Set()) : POISON;
  }

  lookUp(lifter: Lifter, step: Step, kind: LookupKind, key: Value): Value {
    this.#noteUse(step);
    return planLookup(this, lifter, step, kind, key);
  }

  #noteUse(step: Step): void {
    if (isOpen(step))
      throw new Problem(
        'badArgument',
        'This dataset has no source yet.',
        'Make it inside transform(record, (rows) => …), from those rows.',
      );
    this.usedInFunctions.add(step);
  }

  callEngineFunction(lifter: Lifter, description: EngineFunctionDescription, args: readonly Value[]): Value {
    return callEngineFunction(lifter, description, args, this.options.dialect, this.jars);
  }

  callNodeFunction(lifter: Lifter, description: NodeFunctionDescription, args: readonly Value[]): Value {
    return planNodeCall(this, lifter, this.#inputs.at(-1), description, args);
  }

  /** Runs `work`. A problem is reported at the call, or at one of `words` in it, and gives nothing. */
  attempt<T>(site: CallSite | undefined, words: readonly string[], work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (error instanceof Problem) this.diagnostics.push(error.toDiagnostic(spanOfCall(site, ...words)));
      else if (!(error instanceof Poisoned)) throw error;
      return undefined;
    }
  }

  /** Lifts a function that is called on each row of `input`. */
  lift<T>(input: PlanNode, site: CallSite | undefined, request: Omit<LiftRequest<T>, 'span'>): T | undefined {
    const { result, failures } = this.calledOn(input, () => lift(this, { ...request, span: spanOfCall(site) }));
    this.guard(input, failures);
    return result;
  }

  /** As `lift`, for a function that takes the row alone. */
  liftOnRow<T>(rows: Relation, site: CallSite | undefined, fn: unknown, read: LiftRequest<T>['read']): T | undefined {
    return this.lift(rows.node, site, { fn, args: (lifter) => [rowValue(lifter, rows.fields, rows.dropped)], read });
  }

  /** The columns of a record, made of those of the rows. */
  fitToRecord(rows: Relation, record: readonly NamedField[], span: Span | undefined): Fields | undefined {
    const row = (lifter: Lifter) => rowValue(lifter, rows.fields, rows.dropped) as Record<string, Value>;
    return this.liftOwn(rows.node, span, (lifter) => fitRow(lifter, row(lifter), record));
  }

  /** Runs `work`, whose functions are called on each row of `input`. */
  calledOn<T>(input: PlanNode, work: () => T): T {
    this.#inputs.push(input);
    try {
      return work();
    } finally {
      this.#inputs.pop();
    }
  }

  /** As `lift`, for the planner's own conversions. */
  liftOwn<T>(input: PlanNode, span: Span | undefined, work: (lifter: Lifter) => T): T | undefined {
    const { result, failures } = liftOwn(this, span, work);
    this.guard(input, failures);
    return result;
  }

  guard(input: PlanNode, failures: readonly Failure[]): void {
    if (failures.length > 0) this.guarded.push({ input, failures });
  }

  /** Looks a name up. An unknown one is reported where it is written. */
  field(relation: Relation, name: string, site: CallSite | undefined): Expr | typeof POISON {
    return this.attempt(site, [name], () => fieldNamed(relation, name)) ?? POISON;
  }

  /** The columns as a component's record declares them. After an error, the record alone lets checking go on. */
  accept(relation: Relation | undefined, record: readonly NamedField[], site: CallSite | undefined): Fields {
    const standIns = fieldsFor(bindFields(record));
    const fitted = (field: NamedField, from: Relation): Expr => {
      if (field.default && !from.fields.has(field.name)) return typedConstant(field.default.value, field.type);
      try {
        return fitInput(fieldNamed(from, field.name), field);
      } catch (error) {
        if (error instanceof Problem) error.message = `A component used here cannot take these rows. ${error.message}`;
        throw error;
      }
    };
    return new Map(
      record.map((field) => [
        field.name,
        (relation && this.attempt(site, [], () => fitted(field, relation))) ?? standIns.get(field.name) ?? POISON,
      ]),
    );
  }
}

/** A relation that stands for one that could not be planned. It is never compiled. */
export function standIn(fields: Fields = new Map()): Relation {
  return {
    node: { kind: 'values', name: 'rows', isFixture: false, rows: [], bindings: [], span: undefined },
    fields,
    order: [],
    dropped: new Set(),
  };
}
