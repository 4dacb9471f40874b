// The private members of instances. JavaScript lets only the class's own constructor add them, so an instance
// that the evaluator constructs keeps them here.

import { types } from 'node:util';
import type { CapturedClass, PrivateMember } from '../../capture/captured-class.ts';
import { capturedClassOf } from '../../capture/captured-class.ts';
import type { ClassSyntax } from '../../capture/syntax.ts';
import type { Value } from '../value.ts';

const modelled = new WeakMap<object, Map<PrivateMember, Value>>();

/** What `#name` evaluates to. Which class it belongs to is known only from the object that it is used on. */
export class PrivateName {
  constructor(
    readonly name: string,
    readonly owner: ClassSyntax,
  ) {}

  memberOf(object: object): PrivateMember | undefined {
    return classesOf(object)
      .filter(({ captured }) => captured.syntax === this.owner)
      .flatMap(({ captured }) => captured.privates)
      .find((member) => member.name === this.name && hasPrivate(object, member));
  }
}

/** The captured classes of an instance, or of a class itself, each with the object that has its methods. */
export function classesOf(object: object): { captured: CapturedClass; homeObject: object }[] {
  const found: { captured: CapturedClass; homeObject: object }[] = [];
  for (
    let homeObject = object;
    homeObject && homeObject !== Object.prototype && !types.isProxy(homeObject);
    homeObject = Object.getPrototypeOf(homeObject)
  ) {
    const captured = capturedClassOf(
      typeof homeObject === 'function' ? homeObject : Object.getOwnPropertyDescriptor(homeObject, 'constructor')?.value,
    );
    if (captured) found.push({ captured, homeObject });
  }
  return found;
}

export function privateFieldsOf(object: object): PrivateMember[] {
  return classesOf(object).flatMap(({ captured }) =>
    captured.privates.filter((member) => !member.descriptor && hasPrivate(object, member)),
  );
}

/** Whether native code would find its private members missing. */
export function hasModelledPrivates(object: object): boolean {
  return modelled.has(object);
}

export function addPrivate(object: object, member: PrivateMember): void {
  modelled.set(object, (modelled.get(object) ?? new Map()).set(member, undefined));
}

export function readPrivate(object: object, member: PrivateMember): Value {
  return modelled.get(object)?.has(member) ? modelled.get(object)?.get(member) : member.access[1](object);
}

export function writePrivate(object: object, member: PrivateMember, value: Value): void {
  if (modelled.get(object)?.has(member)) modelled.get(object)?.set(member, value);
  else member.access[2](object, value);
}

function hasPrivate(object: object, member: PrivateMember): boolean {
  return modelled.get(object)?.has(member) || member.access[0](object);
}
