import { bare, isStrict, present } from '../expression/call.ts';
import { armsOf } from '../expression/choose.ts';
import { constant } from '../expression/literals.ts';
import { compare, isNull, not, opposite, same } from '../expression/logic.ts';
import { spend } from '../terms/budget.ts';
import { type Call, type Expr, isCall, isLiteral, ref } from '../terms/expr.ts';

/** What the conditions on the way to a point in the code prove. This is how guards narrow null. */
export class Facts {
  readonly #known = new Map<Expr, boolean>();
  readonly #order: Expr[] = [];
  /** Lists of conditions of which at least one holds. */
  readonly #clauses: (readonly Expr[])[] = [];

  /** Returns a function that forgets all that is assumed from here on. */
  checkpoint(): () => void {
    const [known, clauses] = [this.#order.length, this.#clauses.length];
    return () => {
      for (const expr of this.#order.splice(known)) this.#known.delete(expr);
      this.#clauses.length = clauses;
    };
  }

  assume(condition: Expr): void {
    this.#record(condition, true);
    for (let before = -1; before !== this.#order.length; ) {
      before = this.#order.length;
      for (const clause of this.#clauses) {
        const isOpen = (term: Expr): boolean => this.decide(term) !== false;
        // Terms are mostly ruled out from the front, so the search begins at the back.
        const last = clause.findLastIndex(isOpen);
        if (last !== -1 && !clause.findLast((term, at) => at < last && isOpen(term)))
          this.#record(clause[last] as Expr, true);
      }
    }
  }

  /** Whether assuming the condition would contradict what is known. It costs more than `decide`. */
  refutes(condition: Expr): boolean {
    const forget = this.checkpoint();
    this.assume(condition);
    const isContradicted = this.#clauses.some((clause) => clause.every((term) => this.decide(term) === false));
    forget();
    return isContradicted;
  }

  /** Whether a condition is known to hold, known to fail, or neither. */
  decide(condition: Expr, depth = 0): boolean | undefined {
    spend();
    if (condition.kind === 'literal') return condition.value === true;
    const known = this.#known.get(bare(condition));
    if (known !== undefined || condition.kind !== 'call' || depth > DEEPEST) return known;
    const [first, second] = condition.args as readonly [Expr, Expr];
    switch (condition.name) {
      case 'not': {
        const inner = this.decide(first, depth + 1);
        return inner === undefined ? undefined : !inner;
      }
      case 'and':
      case 'or': {
        const decisive = condition.name === 'or';
        const terms = condition.args.map((term) => this.decide(term, depth + 1));
        return terms.includes(decisive) ? decisive : terms.includes(undefined) ? undefined : !decisive;
      }
      case 'eq':
      case 'same':
        return this.#isLastOption(first, second) || undefined;
      case 'lt':
      case 'le':
      case 'gt':
      case 'ge': {
        const flipped = opposite(condition);
        const truth = flipped && this.#known.get(flipped);
        return truth === undefined || condition.type.nullable ? undefined : !truth;
      }
      default:
        return undefined;
    }
  }

  #isLastOption(value: Expr, option: Expr): boolean {
    const values = value.type.kind === 'string' ? value.type.values : undefined;
    if (!values || option.kind !== 'literal' || this.decide(isNull(value)) !== false) return false;
    const isRuledOut = (other: Expr): boolean =>
      [same(bare(value), other), compare('eq', present(bare(value)), other)].some(
        (test) => this.#known.get(test) === false,
      );
    return (
      values.includes(String(option.value)) &&
      values.every((other) => other === option.value || isRuledOut(constant(other)))
    );
  }

  #record(given: Expr, truth: boolean): void {
    const condition = bare(given);
    if (condition.kind === 'literal' || this.#known.has(condition)) return;
    this.#known.set(condition, truth);
    this.#order.push(condition);
    if (condition.kind === 'call') this.#infer(condition, truth);
  }

  #infer({ name, args }: Call, truth: boolean): void {
    const [first, second] = args as readonly [Expr, Expr];
    if (name === 'not') this.#record(first, !truth);
    else if (name === 'and' || name === 'or') {
      if (truth === (name === 'and')) for (const term of args) this.#record(term, truth);
      else this.#clauses.push(truth ? args : args.map(not));
    } else if (name === 'isNull' && !truth) this.#inferFromPresence(first);
    else if (name === 'same' && truth && !(first.type.nullable && second.type.nullable)) {
      for (const side of args) this.#record(isNull(side), false);
    } else if (name === 'coalesce' && args.length === 2 && isLiteral(second, !truth)) {
      this.#record(isNull(first), false);
      this.#record(first, truth);
    }
  }

  #inferFromPresence(value: Expr): void {
    if (value.kind === 'column' && value.column.matchMarker) this.#record(isNull(ref(value.column.matchMarker)), false);
    if (value.kind !== 'call') return;
    if (isStrict(value.name) || value.name === 'field') for (const arg of value.args) this.#record(isNull(arg), false);
    if (!isCall(value, 'case') || value.args.length !== 3) return;
    const { arms, otherwise } = armsOf(value);
    for (const { when, value: arm } of arms) {
      if (isLiteral(arm, null) || isLiteral(otherwise, null)) this.#record(when, isLiteral(otherwise, null));
    }
  }
}

/** Conditions share their parts, so following them without end could take exponential time. */
const DEEPEST = 6;
