// A routine is a name for long SQL. It changes how an expression is printed, and neither its plan nor its digest.
import type { EngineKind } from '../engine-kind.ts';
import {
  type Call,
  callNode,
  type Expr,
  inheritOrigin,
  isCall,
  type Origin,
  originOf,
  pool,
  type Routine,
  variable,
} from '../terms/expr.ts';
import { freeNames } from '../terms/lambdas.ts';
import { visitAll } from '../terms/visit.ts';
import { formOf } from './forms.ts';
import { functionEntry } from './table.ts';

/** Shorter SQL is read more easily than looked up. */
const WORTH_A_ROUTINE = 75;

/** An expression as the call of a routine. */
export interface RoutineCall {
  readonly routine: Routine;
  readonly args: readonly Expr[];
  readonly parameters: readonly string[];
  /** In terms of the parameters alone. Constants stay in it. */
  body(): Call;
}

/** Names the work that leads from `given` to `result`, for a function that is built of several calls. */
export function markRoutine(routine: Routine, given: Expr, result: Expr): void {
  const parts = new Set<Origin>();
  const reached = new Set([given]);
  const visit = (expr: Expr): void => {
    if (expr.kind !== 'call' || reached.has(expr)) return;
    reached.add(expr);
    parts.add(originOf(expr));
    expr.args.forEach(visit);
  };
  const root = isCall(result, 'present') ? result.args[0] : result;
  if (isCall(given, 'present')) reached.add(given.args[0]);
  visit(root);
  if (parts.size > 0) originOf(root).routine = { ...routine, parts };
}

export function asRoutineCall(call: Call, engine: EngineKind): RoutineCall | undefined {
  const { routine: own } = functionEntry(call.name);
  const routine = typeof own === 'function' ? own(call) : own;
  if (routine) return split(call, engine, routine, new Set());
  const marked = pool.origins.get(call)?.routine;
  return marked && split(call, engine, marked, marked.parts);
}

/** Whatever holds no part is an argument. So is a part that the optimizer has moved into a column, to compute it once. */
function split(root: Call, engine: EngineKind, routine: Routine, parts: ReadonlySet<Origin>): RoutineCall | undefined {
  const holdsPart = memoized(
    (expr): boolean =>
      expr.kind === 'call' && (parts.has(pool.origins.get(expr) as Origin) || expr.args.some(holdsPart)),
  );
  const args = new Set<Expr>();
  let length = 0;
  const visit = memoized((expr): void => {
    if (expr.kind === 'literal') length += String(expr.value).length;
    else if (isClosedLambda(expr)) length += WORTH_A_ROUTINE;
    else if (expr.kind === 'call' && (expr === root || (parts.size > 0 && expr.name !== 'lambda' && holdsPart(expr)))) {
      length += formOf(expr, engine).length;
      for (const arg of expr.args) visit(arg);
    } else args.add(expr);
  });
  visit(root);
  // A lambda is no value, so it cannot be passed.
  if (length < WORTH_A_ROUTINE || args.size === 0 || [...args].some((arg) => isCall(arg, 'lambda'))) return undefined;

  const steps = new Set([...parts].map(({ name }) => name));
  const parameters: string[] = [];
  for (const arg of args) {
    const step = args.size > 1 && arg.kind === 'column' && steps.has(arg.column.name) ? arg.column.name : '';
    const name =
      routine.parameters?.[root.args.indexOf(arg)] ??
      (/^[a-z]+$/.test(step) ? step : arg.type.kind === 'string' ? 'text' : 'value');
    parameters.push(parameters.includes(name) ? `${name}_${parameters.length + 1}` : name);
  }
  const variables = new Map([...args].map((arg, at) => [arg, variable(parameters[at] as string, arg.type)]));
  // Nothing is simplified, so the body is the very SQL that would have been written out.
  const rebuilt = memoized((expr): Expr => {
    if (variables.has(expr) || expr.kind !== 'call' || expr.name === 'lambda') return variables.get(expr) ?? expr;
    const call = callNode(expr.name, expr.args.map(rebuilt), expr.type);
    inheritOrigin(expr, call);
    return call;
  });
  return { routine, args: [...args], parameters, body: () => rebuilt(root) as Call };
}

/** One that reads nothing but its parameters is a constant. */
function isClosedLambda(expr: Expr): boolean {
  return (
    isCall(expr, 'lambda') && freeNames(expr).length === 0 && !visitAll([expr]).some(({ kind }) => kind === 'column')
  );
}

function memoized<T>(work: (expr: Expr) => T): (expr: Expr) => T {
  const done = new Map<Expr, T>();
  return (expr) => (done.has(expr) ? done : done.set(expr, work(expr))).get(expr) as T;
}
