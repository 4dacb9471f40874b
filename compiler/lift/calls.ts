import { showValue } from '../../dsl/check-value.ts';
import { engineFunctionOf } from '../../dsl/functions/engine-function.ts';
import { patternParts } from '../../dsl/map-pattern.ts';
import { capturedOf } from '../capture/captured.ts';
import type { FunctionSyntax } from '../capture/syntax.ts';
import { Problem } from '../diagnostics/problem.ts';
import { builtinFor } from './builtins/table.ts';
import { Unreachable } from './flow.ts';
import { type Closure, FatalProblem, type Lifter } from './lifter.ts';
import { callNative, construct, UNREPEATABLE_HINT } from './native.ts';
import { bind } from './patterns.ts';
import { Scope } from './scope.ts';
import { isAlwaysThere } from './sparse.ts';
import { runBody } from './statements.ts';
import { ABSENT, Choice, describeValue, POISON, Poisoned, Sym, type Value } from './value.ts';

type Fn = (...args: Value[]) => Value;

/** An `Error` whose message depends on the row. */
export class ThrownError {
  constructor(readonly message: Value) {}
}

const DEEPEST_CALLS = 100;

/** Calls any function: inlined if its source is known, translated if it is built in, else run natively. */
export function invoke(lifter: Lifter, callee: Value, self: Value, args: readonly Value[]): Value {
  const { flow } = lifter;
  return flow.each(callee, (fn) => {
    if (fn === POISON) throw new Poisoned();
    if (typeof fn !== 'function')
      throw new Problem(
        'wrongType',
        `This is ${describeValue(fn)}, which cannot be called.`,
        'Check the name, or remove the parentheses.',
      );
    const closure = lifter.closures.get(fn);
    const captured = closure ? undefined : capturedOf(fn);
    // Only user code can take a choice as it is, and even that not one that shifts the arguments.
    const isSplit = (value: Value): boolean =>
      value instanceof Choice && (!(closure || captured) || !isAlwaysThere(value));
    if (isSplit(self)) return flow.each(self, (leaf) => invoke(lifter, fn, leaf, args));
    const split = args.findIndex((arg) => isSplit(arg) || arg === ABSENT);
    if (split !== -1)
      return flow.each(args[split], (leaf) =>
        invoke(lifter, fn, self, leaf === ABSENT ? args.toSpliced(split, 1) : args.with(split, leaf)),
      );

    if (closure) return inline(lifter, closure, fn, self, args);
    if (captured)
      return inlineOrRun(lifter, { syntax: captured.syntax, scope: Scope.around(captured) }, fn as Fn, self, args);
    return callOpaque(
      lifter,
      fn as Fn,
      flow.narrow(self),
      args.map((arg) => flow.narrow(arg)),
    );
  });
}

export function makeClosure(lifter: Lifter, scope: Scope, index: number): Fn {
  // It is a real function, so that a library can call it back, as long as the result is known.
  const fn = function (this: Value, ...args: Value[]): Value {
    const result = invoke(lifter, fn, this, args);
    if (lifter.isKnown(result)) return result;
    throw new Problem(
      'notCaptured',
      'A function that etlc cannot see calls this back, and its result depends on the row.',
      'Use a loop, or a helper of your project.',
    );
  };
  lifter.closures.set(fn, { syntax: scope.module.functions[index] as FunctionSyntax, scope });
  return fn;
}

export function constructValue(lifter: Lifter, Class: Value, args: readonly Value[]): Value {
  if ([Class, ...args].every((value) => lifter.isKnown(value))) return construct(lifter, Class, args);
  const name = typeof Class === 'function' ? Class.name : describeValue(Class);
  const isError = typeof Class === 'function' && (Class === Error || Class.prototype instanceof Error);
  if (isError) return lifter.own(new ThrownError(args[0]));
  const hint =
    Class === Date
      ? 'Dates and times are texts here. Use etlc’s functions, such as parseTimestamp() and toDate().'
      : 'Use plain objects and arrays.';
  throw new Problem('notCaptured', `new ${name}() cannot take a row's value.`, hint);
}

function inline(
  lifter: Lifter,
  { syntax, scope: outer }: Closure,
  fn: object,
  self: Value,
  args: readonly Value[],
): Value {
  if (lifter.stack.length >= DEEPEST_CALLS) {
    const hint = 'SQL has no recursion. Give it a fixed depth, or use a formula.';
    throw new FatalProblem(
      'rowLoop',
      `This recursion depends on the row, or goes more than ${DEEPEST_CALLS} calls deep.`,
      hint,
    );
  }
  const named = outer.child();
  if (syntax.name) named.declare(syntax.name, { value: fn });
  const scope = named.child();
  if (!syntax.arrow) scope.declare('this', { value: self });
  lifter.stack.push(syntax);
  try {
    bind(lifter, scope, syntax.params, lifter.own([...args]), scope);
    for (const name of syntax.hoisted) if (!scope.own.has(name)) scope.declare(name, lifter.own({ value: undefined }));
    return runBody(lifter, scope.child(), syntax.body);
  } finally {
    lifter.stack.pop();
  }
}

/** With known arguments a function may use any JavaScript: what cannot be inlined is run. */
function inlineOrRun(lifter: Lifter, closure: Closure, fn: Fn, self: Value, args: readonly Value[]): Value {
  const { diagnostics, flow } = lifter;
  const inputs = [self, ...args];
  if (
    lifter.stack.length === 0 ||
    inputs.includes(POISON) ||
    !inputs.every((value) => lifter.isKnown(value) && !lifter.closures.has(value as object))
  ) {
    return inline(lifter, closure, fn, self, args);
  }
  const [errors, failures, depth, steps] = [diagnostics.length, flow.failures.length, flow.depth, lifter.steps];
  const undo = flow.heap.attempt();
  try {
    const result = inline(lifter, closure, fn, self, args);
    if (diagnostics.length === errors || diagnostics.slice(errors).some(({ hint }) => hint === UNREPEATABLE_HINT)) {
      undo(false);
      return result;
    }
  } catch (error) {
    flow.unwindTo(depth);
    if (!(error instanceof FatalProblem) && !(error instanceof Unreachable && diagnostics.length > errors)) {
      undo(false);
      throw error;
    }
  }
  undo(true);
  [diagnostics.length, flow.failures.length, lifter.steps] = [errors, failures, steps];
  return callNative(lifter, fn, self, args);
}

function callOpaque(lifter: Lifter, fn: Fn, self: Value, args: readonly Value[]): Value {
  const intrinsic = lifter.intrinsics.get(fn);
  if (intrinsic) return intrinsic(lifter, self, args);
  const own = engineFunctionOf(fn);
  if (own) return lifter.host.callEngineFunction(lifter, own, args);
  const parts = patternParts(fn);
  if (parts)
    return parts.reduce<Value>(
      (value, part, at) => invoke(lifter, part, undefined, at === 2 ? [value, args[0]] : [value]),
      args[0],
    );
  const builtin = builtinFor(fn);
  if (builtin?.always) return builtin.run(lifter, self, args);
  const unknown = [...args, self].find((value) => !lifter.isKnown(value));
  if (unknown === undefined) return callNative(lifter, fn, self, args);
  if (builtin) return builtin.run(lifter, self, args);

  const name = fn.name ? `${fn.name}()` : showValue(fn);
  if (self instanceof Sym || Function.prototype.toString.call(fn).includes('[native code]')) {
    throw new Problem(
      'notCaptured',
      `${name} has no translation to SQL, so it cannot take a row's value.`,
      /^to(Fixed|Precision)$/.test(fn.name)
        ? 'round(x, places) from etlc gives the rounded number.'
        : 'See docs/javascript.md for the methods that compile.',
    );
  }
  const hint =
    'etlc compiles plain functions of your project, and of packages that have etlc as a peer dependency. Async functions and generators are left out.';
  throw new Problem('notCaptured', `${name} is given a row's value, but etlc cannot see its source.`, hint);
}
