import type { CallSite } from '../../dsl/call-site.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import { spanOfCall } from '../capture/captured.ts';
import type { Diagnostic } from '../diagnostics/diagnostic.ts';
import type { Span } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import type { Expr } from '../expression/expr.ts';
import { typedConstant } from '../expression/literals.ts';
import type { Failure } from '../lift/flow.ts';
import { type Fields, type LiftRequest, lift } from '../lift/lift.ts';
import { POISON, Poisoned } from '../lift/value.ts';
import { fitInput } from './fit.ts';
import type { PlanNode, StoredSource } from './nodes.ts';
import { bindFields, fieldNamed, type Relation } from './relation.ts';

/** The `throw`s of one function, and the rows that it is called on. */
export interface Guarded {
  readonly input: PlanNode;
  readonly failures: readonly Failure[];
}

/** What planning one job shares between its steps. */
export class Planner {
  readonly diagnostics: Diagnostic[] = [];
  readonly guarded: Guarded[] = [];

  /** `fixtureFor` gives the rows that a test puts in place of a source. */
  constructor(
    readonly fixtureFor: (source: StoredSource, span: Span | undefined) => readonly object[] | undefined = () =>
      undefined,
  ) {}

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
    const { result, failures } = lift(this.diagnostics, { ...request, span: spanOfCall(site) });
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
    const standIns = bindFields(record).fields;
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
