import { spanIn } from '../capture/captured.ts';
import type { ClassSyntax, Expression, Spread, Unsupported } from '../capture/syntax.ts';
import { textOf } from '../diagnostics/place.ts';
import { Problem, WAY_OUT } from '../diagnostics/problem.ts';
import { not } from '../expression/logic.ts';
import { type Expr, variable } from '../terms/expr.ts';
import { BOOLEAN } from '../terms/types.ts';
import { evaluateAssignment } from './assignments.ts';
import { makeClosure } from './calls.ts';
import { construct, requireConstructed, superMember } from './classes.ts';
import type { Lifter } from './lifter.ts';
import { getMember } from './members.ts';
import { natively } from './native/call-native.ts';
import { defineAccessor, defineMember, deleteMember, spreadInto } from './objects.ts';
import { concat, fixed, isNullish, toText, truthy } from './operands.ts';
import { binary, isLogical, logical, unary } from './operators.ts';
import { toKey } from './properties.ts';
import type { Scope } from './scope.ts';
import { arrayOfItems, invokeSpreading, spread } from './spreading.ts';
import { PrivateName } from './state/private-fields.ts';
import {
  HOLE,
  isObject,
  isStandIn,
  leavesOf,
  POISON,
  Poisoned,
  Sym,
  symbolic,
  Unknowable,
  type Value,
} from './value.ts';

type Of<Kind> = Extract<Expression, { kind: Kind }>;

export function evaluate(lifter: Lifter, scope: Scope, node: Expression): Value {
  const span = spanIn(scope.module, node);
  const value = lifter.flow.narrow(lifter.at(span, () => evaluateNode(lifter, scope, node)));
  return value instanceof Sym ? value.at(span) : value;
}

/** Evaluates for truthiness alone, which keeps `a && b` a plain `and` whatever the types. */
export function test(lifter: Lifter, scope: Scope, node: Expression): Expr {
  if (node.kind === 'unary' && node.operator === '!') return not(test(lifter, scope, node.value));
  if (node.kind === 'binary' && (node.operator === '&&' || node.operator === '||')) {
    const left = test(lifter, scope, node.left);
    const right = (): Value => symbolic(test(lifter, scope, node.right));
    return truthy(
      lifter,
      node.operator === '&&' ? lifter.flow.when(left, right, false) : lifter.flow.unless(left, right, true),
    );
  }
  const value = evaluate(lifter, scope, node);
  // After an error both sides are still run, to find the errors in them.
  return value === POISON ? variable(`unknown${node.at[0]}`, BOOLEAN) : truthy(lifter, value);
}

export function unsupported({ what }: Unsupported): Problem {
  return new Problem(
    'unsupported',
    `etlc cannot compile ${what} into SQL.`,
    `Move it out of the function, or write it with if, loops and plain values. ${WAY_OUT}`,
  );
}

function evaluateNode(lifter: Lifter, scope: Scope, node: Expression): Value {
  const sub = (inner: Expression): Value => evaluate(lifter, scope, inner);
  switch (node.kind) {
    case 'constant':
      return node.value;
    case 'number':
      return Number(node.text);
    case 'bigint':
      return BigInt(node.text);
    case 'regex':
      return lifter.own(new RegExp(node.pattern, node.flags));
    case 'template':
      return symbolic(concat(node.parts.map((part) => toText(lifter, sub(part)))));
    case 'name':
      return readName(lifter, scope, node.name);
    case 'private':
      return new PrivateName(node.name, scope.module.classes[node.owner] as ClassSyntax);
    case 'field':
      return defineMember(lifter, readName(lifter, scope, 'this'), sub(node.key), node.value && sub(node.value));
    case 'hole':
      return HOLE;
    case 'array':
      return arrayOfItems(lifter, evaluateItems(lifter, scope, node.items));
    case 'object':
      return evaluateObject(lifter, scope, node);
    case 'function':
      return makeClosure(lifter, scope, node.index);
    case 'chain':
      return evaluateLink(lifter, scope, node.value, (value) => value);
    case 'member':
    case 'superMember':
    case 'call':
    case 'assertPresent':
      return evaluateLink(lifter, scope, node, (value) => value);
    case 'new':
      return construct(lifter, sub(node.callee), evaluateItems(lifter, scope, node.args));
    case 'unary':
      return evaluateUnary(lifter, scope, node);
    case 'binary':
      return isLogical(node.operator)
        ? logical(lifter, node.operator, sub(node.left), () => sub(node.right))
        : binary(lifter, node.operator, sub(node.left), sub(node.right));
    case 'conditional':
      return lifter.flow.branch(
        test(lifter, scope, node.test),
        () => sub(node.yes),
        () => sub(node.no),
      );
    case 'assign':
    case 'update':
      return evaluateAssignment(lifter, scope, node);
    case 'unsupported':
      throw unsupported(node);
  }
}

function readName(lifter: Lifter, scope: Scope, name: string): Value {
  return natively(lifter, () => {
    const cell = scope.find(name);
    if (cell) return name === 'this' ? requireConstructed(lifter, cell.value) : requireKnowable(lifter, cell.value);
    lifter.noteRead(scope.module, name);
    return scope.readFree(name);
  });
}

function requireKnowable(lifter: Lifter, value: Value): Value {
  const unknown =
    isStandIn(value) && !(value instanceof Sym) && leavesOf(value).some((leaf) => leaf instanceof Unknowable);
  if (!unknown) return value;
  return lifter.flow.each(value, (leaf) => {
    if (leaf instanceof Unknowable) throw leaf.problem();
    return leaf;
  });
}

/** `typeof` alone may name a variable that does not exist. */
function isUndeclared(scope: Scope, node: Expression): boolean {
  try {
    if (node.kind === 'name' && !scope.find(node.name)) scope.readFree(node.name);
    return false;
  } catch (error) {
    return (error as Error).message.endsWith('is not defined');
  }
}

function evaluateItems(lifter: Lifter, scope: Scope, items: readonly (Expression | Spread)[]): Value[] {
  return items.flatMap((item) =>
    item.kind === 'spread' ? spread(lifter, evaluate(lifter, scope, item.value)) : [evaluate(lifter, scope, item)],
  );
}

function evaluateObject(lifter: Lifter, scope: Scope, node: Of<'object'>): Value {
  const object = lifter.own({});
  lifter.notesOf(object);
  const results = node.properties.map((property) =>
    lifter.at(spanIn(scope.module, property), () => {
      if (property.kind === 'spread') return spreadInto(lifter, object, evaluate(lifter, scope, property.value));
      const key = toKey(lifter, evaluate(lifter, scope, property.key));
      const value = evaluate(lifter, scope, property.value);
      if (property.kind === 'property') return defineMember(lifter, object, key, value);
      if (value === POISON) throw new Poisoned();
      if (property.kind !== 'prototype') return defineAccessor(lifter, object, key, property.kind, value);
      const prototype = isObject(value) ? value : fixed(lifter, value, 'A prototype');
      return void ((isObject(prototype) || prototype === null) && Object.setPrototypeOf(object, prototype));
    }),
  );
  return results.includes(POISON) ? POISON : object;
}

/**
 * Evaluates `a?.b.c()` from the inside out. `rest` is the remainder of the chain, which a `?.` on
 * nothing skips; its second argument is the `this` of a call that follows.
 */
function evaluateLink(
  lifter: Lifter,
  scope: Scope,
  node: Expression,
  rest: (value: Value, self?: Value) => Value,
): Value {
  const { flow } = lifter;
  const step = (work: () => Value, at: Expression = node): Value => {
    const value = flow.narrow(lifter.at(spanIn(scope.module, at), work));
    return value instanceof Sym ? value.at(spanIn(scope.module, node)) : value;
  };
  const unlessSkipped = (value: Value, optional: boolean | undefined, go: (value: Value) => Value): Value =>
    optional && value !== POISON ? flow.when(not(isNullish(value)), () => go(flow.narrow(value))) : go(value);

  switch (node.kind) {
    case 'member':
      return evaluateLink(lifter, scope, node.object, (object) =>
        unlessSkipped(object, node.optional, (owner) => {
          const key = evaluate(lifter, scope, node.key);
          return rest(
            step(() => getMember(lifter, owner, key), node.key),
            owner,
          );
        }),
      );
    case 'superMember': {
      const [self, owner] = [readName(lifter, scope, 'this'), scope.module.classes[node.owner] as ClassSyntax];
      return rest(
        step(() => superMember(lifter, self, owner, evaluate(lifter, scope, node.key))),
        self,
      );
    }
    case 'call':
      return evaluateLink(lifter, scope, node.callee, (callee, self) =>
        unlessSkipped(callee, node.optional, (fn) =>
          rest(step(() => invokeSpreading(lifter, fn, self, evaluateItems(lifter, scope, node.args)))),
        ),
      );
    case 'assertPresent':
      return evaluateLink(lifter, scope, node.value, (value, self) => {
        const span = spanIn(scope.module, node);
        if (value !== POISON) flow.failWhen(isNullish(value), `${textOf(span)} has no value`, span);
        return rest(flow.narrow(value), self);
      });
    default:
      return rest(evaluate(lifter, scope, node));
  }
}

function evaluateUnary(lifter: Lifter, scope: Scope, node: Of<'unary'>): Value {
  const { operator, value } = node;
  if (operator === '!') return symbolic(test(lifter, scope, node));
  if (operator === 'typeof' && isUndeclared(scope, value)) return 'undefined';
  if (operator !== 'delete') return unary(lifter, operator, evaluate(lifter, scope, value));
  if (value.kind !== 'member') throw unsupported({ ...node, kind: 'unsupported', what: 'this use of delete' });
  deleteMember(lifter, evaluate(lifter, scope, value.object), evaluate(lifter, scope, value.key));
  return true;
}
