// `new`, for the classes and constructor functions whose source is known.

import { capturedOf } from '../capture/captured.ts';
import type { CapturedClass } from '../capture/captured-class.ts';
import { capturedClassOf } from '../capture/captured-class.ts';
import { inspectedClassOf, inspectedOf } from '../capture/inspected.ts';
import type { ClassSyntax, FunctionSyntax } from '../capture/syntax.ts';
import { Problem } from '../diagnostics/problem.ts';
import { isObjectType } from '../terms/types.ts';
import { builtinConstructor } from './builtins/table.ts';
import { closureOf, inline, inspectedClosureOf, orElse, reachesOwnFunction, withLeaves } from './calls.ts';
import { errorToThrow, isErrorClass, makeError } from './errors.ts';
import type { Closure, Lifter } from './lifter.ts';
import { getMember } from './members.ts';
import { callNative, throwsHere } from './native/call-native.ts';
import { prepareChange } from './native/changes.ts';
import { ERRORS, isStandard } from './native/standard.ts';
import { rowLoop } from './problems.ts';
import type { Cell } from './scope.ts';
import { Scope } from './scope.ts';
import { hasSpread } from './spreading.ts';
import { addPrivate, classesOf } from './state/private-fields.ts';
import type { Fn, Value } from './value.ts';
import { describeValue, isObject, POISON, Poisoned, Sym, UNSET } from './value.ts';

export function construct(lifter: Lifter, callee: Value, args: readonly Value[]): Value {
  return lifter.flow.each(callee, (Class) => {
    if (Class === POISON) throw new Poisoned();
    if (typeof Class !== 'function')
      throw new Problem(
        'wrongType',
        `This is ${describeValue(Class)}, which is no class.`,
        'Check the name, or remove new.',
      );
    const make = builtinConstructor(Class);
    if (make && !lifter.areKnown(args))
      return withLeaves(lifter, args, false, (leaves) =>
        lifter.areKnown(leaves) ? callNative(lifter, Class as Fn, undefined, leaves, 'new') : make(lifter, leaves),
      );
    if (hasSpread(args)) throw rowLoop('The number of arguments here');
    // What etlc did not load is looked into only for a row's sake.
    const isOurs = ERRORS.includes(Class as Fn) || closureOf(lifter, Class) || capturedClassOf(Class);
    const isModelled = Boolean(isOurs || !lifter.areKnown(args)) && whyNotModelled(Class as Fn, lifter) === undefined;
    return withLeaves(lifter, args, isModelled, (leaves) => constructOne(lifter, Class as Fn, leaves, isModelled));
  });
}

function constructOne(lifter: Lifter, Class: Fn, args: readonly Value[], isModelled: boolean): Value {
  const isKnown = !lifter.isOwnFunction(Class) && lifter.areKnown(args);
  const native = (): Value =>
    isKnown || !isErrorClass(Class)
      ? callNative(lifter, Class, undefined, args, 'new')
      : errorToThrow(lifter, Class, args);
  if (ERRORS.includes(Class)) return makeError(lifter, Class, args);
  // Only the real constructor makes an instance whose private members native code can use as well.
  const hasPrivates = classesOf(Class).some(({ captured }) => captured.privates.some(({ isStatic }) => !isStatic));
  if (!isModelled || (isKnown && hasPrivates && !reachesOwnFunction(lifter, args))) return native();
  const model = (): Value => instantiate(lifter, Class, args, Class);
  return (isKnown && !reachesOwnFunction(lifter, args)) || isErrorClass(Class)
    ? orElse(lifter, model, native)
    : model();
}

/** Nothing if the evaluator can construct it. */
export function whyNotModelled(Class: Fn, lifter?: Lifter): string | undefined {
  if (
    ERRORS.includes(Class) ||
    (lifter?.closures.get(Class) ?? capturedOf(Class) ?? unloaded(Class, inspectedOf))?.syntax.isConstructor
  )
    return undefined;
  const syntax = classSyntaxOf(Class)?.syntax;
  if (!syntax) return 'has no source that etlc can see';
  if (syntax.unsupported) return `has ${syntax.unsupported}`;
  const Base = syntax.isDerived ? Object.getPrototypeOf(Class) : undefined;
  const reason = Base && whyNotModelled(Base, lifter);
  return reason && `extends ${Base.name}, which ${reason}`;
}

function unloaded<T>(Class: Fn, inspect: (Class: Fn) => T): T | undefined {
  return isStandard(Class) || capturedOf(Class) || capturedClassOf(Class) ? undefined : inspect(Class);
}

export const classSyntaxOf = (Class: Fn): CapturedClass | undefined =>
  capturedClassOf(Class) ?? unloaded(Class, inspectedClassOf);

function instantiate(lifter: Lifter, Class: Fn, args: readonly Value[], Target: Fn): Value {
  if (ERRORS.includes(Class))
    return withLeaves(lifter, args, true, (leaves) => makeError(lifter, Class, leaves, Target));
  const blank = (): object => lifter.own(Object.create(Target.prototype));
  const orSelf = (result: Value, self: () => Value): Value =>
    lifter.flow.each(result, (leaf) => {
      if (leaf instanceof Sym && isObjectType(leaf.expr.type))
        throw new Problem('unsupported', 'A constructor cannot return a column’s value.', 'Use a plain function.');
      return isObject(leaf) || leaf === POISON ? leaf : self();
    });
  const captured = classSyntaxOf(Class);
  if (!captured) {
    const self = blank();
    return orSelf(
      inline(lifter, (closureOf(lifter, Class) ?? inspectedClosureOf(lifter, Class)) as Closure, Class, args, {
        this: { value: self },
        'new.target': { value: Target },
      }),
      () => self,
    );
  }

  const { module, syntax, free, privates } = captured;
  const run = (index: number, given: readonly Value[], names: Record<string, Cell>): Value => {
    const own = { module, syntax: module.functions[index] as FunctionSyntax, free: free[index] ?? [] };
    return inline(lifter, { syntax: own.syntax, scope: Scope.around(own) }, Class, given, names);
  };
  const self: Cell = lifter.own({ value: UNSET });
  const begin = (made: Value): Value =>
    lifter.flow.each(made, (object) => {
      if (object === POISON) throw new Poisoned();
      prepareChange(lifter, object, 'anything');
      for (const member of privates) if (!member.isStatic) addPrivate(object, member);
      lifter.flow.heap.write(self, 'value', object);
      return run(syntax.fields, [], { this: { value: object } }) === POISON ? POISON : object;
    });
  const base = (given: readonly Value[]): Value =>
    begin(instantiate(lifter, Object.getPrototypeOf(Class), given, Target));
  if (syntax.construct === undefined) return syntax.isDerived ? base(args) : begin(blank());
  if (!syntax.isDerived) begin(blank());
  const names = {
    this: self,
    'new.target': { value: Target },
    super: { value: lifter.intrinsic((_, __, given) => base(given)) },
  };
  return orSelf(run(syntax.construct, args, names), () => requireConstructed(lifter, self.value));
}

export function requireConstructed(lifter: Lifter, self: Value): Value {
  return self === UNSET ? throwsHere(lifter, 'Must call super constructor before using this') : self;
}

/** `super[key]`, in a member of the class `owner`. */
export function superMember(lifter: Lifter, self: Value, owner: ClassSyntax, key: Value): Value {
  return lifter.flow.each(self, (object) => {
    if (object === POISON) throw new Poisoned();
    const [found, other] = isObject(object)
      ? classesOf(object).filter(({ captured }) => captured.syntax === owner)
      : [];
    if (!found || other)
      throw new Problem(
        'unsupported',
        'etlc cannot tell what super is here, since this is no plain instance of the class.',
        'Call the method on an instance.',
      );
    return getMember(lifter, Object.getPrototypeOf(found.homeObject), key, object);
  });
}
