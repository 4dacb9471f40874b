import { types } from 'node:util';
import { engineFunctionOf } from '../../dsl/functions/engine-function.ts';
import { nodeFunctionOf } from '../../dsl/functions/node-function.ts';
import { patternParts } from '../../dsl/map-pattern.ts';
import { capturedOf } from '../capture/captured.ts';
import { inspectedOf, isSloppy } from '../capture/inspected.ts';
import type { FunctionSyntax } from '../capture/syntax.ts';
import { Problem } from '../diagnostics/problem.ts';
import { isStackOverflow } from '../terms/depth.ts';
import { builtinFor } from './builtins/table.ts';
import { Unreachable } from './flow.ts';
import { withConverted } from './leniency.ts';
import type { Builtin, Closure, Lifter } from './lifter.ts';
import { callNative } from './native/call-native.ts';
import { isStandard } from './native/standard.ts';
import { bind } from './patterns.ts';
import { endlessRecursion, FatalProblem } from './problems.ts';
import type { Cell } from './scope.ts';
import { Scope } from './scope.ts';
import { isAlwaysThere } from './sparse.ts';
import { tick } from './state/backing.ts';
import { runBody } from './statements.ts';
import type { Fn, Value } from './value.ts';
import { ABSENT, Choice, describeValue, POISON, Poisoned } from './value.ts';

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
    const closure = closureOf(lifter, fn);
    return withLeaves(lifter, [self, ...args], closure !== undefined, ([receiver, ...given]) => {
      if (!closure) return callOpaque(lifter, fn as Fn, receiver, given);
      const inlined = (): Value => inlineCall(lifter, closure, fn, receiver, given);
      // With known arguments a helper may use any JavaScript: what cannot be inlined is run.
      const inputs = [receiver, ...given];
      const canRun =
        lifter.stack.length > 0 &&
        !lifter.isOwnFunction(fn) &&
        !inputs.includes(POISON) &&
        lifter.areKnown(inputs) &&
        !reachesOwnFunction(lifter, inputs);
      return canRun ? orElse(lifter, inlined, () => callNative(lifter, fn as Fn, receiver, given)) : inlined();
    });
  });
}

/** Whether one of the values is a function of the evaluator's, or an object of etlc's own such as `g`. */
export function reachesOwnFunction(lifter: Lifter, values: readonly Value[]): boolean {
  return values.some(
    (value) => lifter.isOwnFunction(value) || lifter.notes.get(value as object)?.members !== undefined,
  );
}

/** Runs `use` for each way in which the values can be. Only user code can take a choice, and not one that shifts the others. */
export function withLeaves(
  lifter: Lifter,
  values: readonly Value[],
  takesChoices: boolean,
  use: (leaves: readonly Value[]) => Value,
): Value {
  const { flow } = lifter;
  const split = values.findIndex((value) => !isAlwaysThere(value) || (value instanceof Choice && !takesChoices));
  if (split === -1) return use(takesChoices ? values : values.map((value) => flow.narrow(value)));
  return flow.each(values[split], (leaf) =>
    withLeaves(lifter, leaf === ABSENT ? values.toSpliced(split, 1) : values.with(split, leaf), takesChoices, use),
  );
}

export function closureOf(lifter: Lifter, fn: object): Closure | undefined {
  const captured = capturedOf(fn);
  return captured ? { syntax: captured.syntax, scope: Scope.around(captured) } : lifter.closures.get(fn);
}

/** Of a function of a package or of a CommonJS file. */
export function inspectedClosureOf(lifter: Lifter, fn: Fn): Closure | undefined {
  const inspected = isStandard(fn) ? undefined : inspectedOf(fn);
  if (!inspected) return undefined;
  const scope = Scope.around(inspected, (read, value) =>
    // A later call may set what this one has read, and the next row would see that.
    typeof value === 'function' ? undefined : lifter.unseen.variables.push(() => Object.is(read(), value)),
  );
  return { syntax: inspected.syntax, scope };
}

export function makeClosure(lifter: Lifter, scope: Scope, index: number): Fn {
  const syntax = scope.module.functions[index] as FunctionSyntax;
  const { items } = syntax.params;
  const optional = items.findIndex((item) => item?.fallback);
  const fn = Object.defineProperties(lifter.realFunction(), {
    name: { value: syntax.name ?? syntax.inferredName ?? '' },
    length: { value: optional === -1 ? items.length : optional },
  });
  lifter.closures.set(fn, { syntax, scope, birth: tick() });
  return fn;
}

function inlineCall(lifter: Lifter, closure: Closure, fn: object, self: Value, args: readonly Value[]): Value {
  return inline(
    lifter,
    closure,
    fn,
    args,
    closure.syntax.arrow ? {} : { this: { value: self }, 'new.target': { value: undefined } },
  );
}

/** Runs a function's body. `names` has its `this`, and whatever else JavaScript gives it unasked. */
export function inline(
  lifter: Lifter,
  { syntax, scope: outer }: Closure,
  fn: object,
  args: readonly Value[],
  names: Readonly<Record<string, Cell>>,
): Value {
  if (lifter.stack.length >= DEEPEST_CALLS) throw endlessRecursion();
  const named = outer.child();
  if (syntax.name) named.declare(syntax.name, { value: fn });
  const scope = named.child();
  for (const [name, cell] of Object.entries(names)) scope.declare(name, cell);
  if (syntax.usesArguments)
    scope.declare('arguments', argumentsCell(lifter, scope, syntax, isSloppy(fn) && !lifter.isOwnFunction(fn), args));
  lifter.stack.push(syntax);
  try {
    scope.reserve(syntax.params, 'let');
    bind(lifter, scope, syntax.params, lifter.own([...args]), scope);
    for (const name of syntax.hoisted) if (!scope.own.has(name)) scope.declare(name, lifter.own({ value: undefined }));
    return runBody(lifter, scope.child(), syntax.body);
  } catch (error) {
    // A large function uses up the stack in fewer calls than the limit.
    throw isStackOverflow(error) && lifter.stack.indexOf(syntax) < lifter.stack.length - 1 ? endlessRecursion() : error;
  } finally {
    lifter.stack.pop();
  }
}

function argumentsObject(): IArguments {
  // biome-ignore lint/complexity/noArguments: it is the object itself that is wanted.
  return arguments;
}

/** Without `'use strict'`, assigning to a parameter changes `arguments` too. */
function argumentsCell(
  lifter: Lifter,
  scope: Scope,
  syntax: FunctionSyntax,
  isLinked: boolean,
  args: readonly Value[],
): Cell {
  const object = lifter.own(Reflect.apply(argumentsObject, undefined, args) as IArguments);
  return {
    get value() {
      for (const [at, item] of isLinked ? syntax.params.items.slice(0, args.length).entries() : [])
        if (item?.target.kind === 'name')
          lifter.flow.heap.write(object, String(at), scope.own.get(item.target.name)?.value);
      return object;
    },
  };
}

/** Does `work`. If that cannot be compiled, all that it did is taken back, and `otherwise` is done in its place. */
export function orElse(lifter: Lifter, work: () => Value, otherwise: () => Value): Value {
  const { diagnostics, flow } = lifter;
  const [errors, finals, depth, steps] = [diagnostics.length, lifter.finalProblems, flow.depth, lifter.steps];
  const stands = (): boolean => diagnostics.length === errors || lifter.finalProblems > finals;
  const undo = flow.tentatively();
  try {
    const result = lifter.at(lifter.span, work);
    if (stands()) {
      undo(false);
      return result;
    }
  } catch (error) {
    flow.unwindTo(depth);
    if (error instanceof Unreachable ? stands() : !(error instanceof FatalProblem)) {
      undo(false);
      throw error;
    }
  }
  undo(true);
  [diagnostics.length, lifter.steps] = [errors, steps];
  return otherwise();
}

/** Once converted, all its arguments may be known. */
function callBuiltin(lifter: Lifter, fn: Fn, run: Builtin, self: Value, args: readonly Value[]): Value {
  return withLeaves(lifter, args, false, (leaves) =>
    !types.isDate(self) && lifter.areKnown([self, ...leaves])
      ? callNative(lifter, fn, self, leaves)
      : run(lifter, self, leaves),
  );
}

function isTemplateCall(lifter: Lifter, fn: Fn, self: Value, [, replacement]: readonly Value[]): boolean {
  const replaces = fn === String.prototype.replace || fn === String.prototype.replaceAll;
  return replaces && typeof self === 'string' && lifter.isOwnFunction(replacement);
}

function callOpaque(lifter: Lifter, fn: Fn, self: Value, args: readonly Value[]): Value {
  const intrinsic = lifter.intrinsics.get(fn);
  if (intrinsic) return intrinsic(lifter, self, args);
  const own = engineFunctionOf(fn);
  if (own) return lifter.host.callEngineFunction(lifter, own, args);
  const inNode = nodeFunctionOf(fn);
  if (inNode) return lifter.host.callNodeFunction(lifter, inNode, args);
  const parts = patternParts(fn);
  if (parts)
    return parts.reduce<Value>(
      (value, part, at) => invoke(lifter, part, undefined, at === 2 ? [value, args[0]] : [value]),
      args[0],
    );
  if (args.includes(POISON)) throw new Poisoned();
  const builtin = builtinFor(fn);
  // A known date that only some rows change becomes one that depends on the row.
  const isDateChanged =
    types.isDate(self) &&
    (lifter.host.timeZone ? /^set/ : /^set(?:UTC|Time)/).test(fn.name) &&
    !lifter.flow.heap.isFresh(self);
  const isTranslated = builtin && (builtin.always || isDateChanged || !lifter.areKnown([...args, self]));
  if (isTranslated)
    return builtin.takes
      ? withConverted(lifter, builtin.takes, args, (given) => callBuiltin(lifter, fn, builtin.run, self, given))
      : builtin.run(lifter, self, args);

  const native = (): Value => callNative(lifter, fn, self, args);
  // A known template, whose replacing function may bring the row in.
  if (builtin && isTemplateCall(lifter, fn, self, args))
    return orElse(lifter, native, () => builtin.run(lifter, self, args));
  const isKnown = lifter.areKnown([self, ...args]);
  const closure = isKnown && !reachesOwnFunction(lifter, args) ? undefined : inspectedClosureOf(lifter, fn);
  if (!closure) return native();
  const inlined = (): Value => inlineCall(lifter, closure, fn, self ?? (isSloppy(fn) ? globalThis : self), args);
  if (!isKnown) return inlined();
  // It may be the callback that brings the row in. If that went on for ever, it would again.
  let endless: FatalProblem | undefined;
  const first = (): Value => {
    try {
      return native();
    } catch (error) {
      if (error instanceof FatalProblem) endless = error;
      throw error;
    }
  };
  return orElse(lifter, first, () => {
    if (endless) throw endless;
    return inlined();
  });
}
