import { spanIn } from '../capture/captured.ts';
import type { Pattern, Statement } from '../capture/syntax.ts';
import { Problem } from '../diagnostics/problem.ts';
import { ownKeys } from './builtins/objects.ts';
import { makeClosure, ThrownError } from './calls.ts';
import { equals, isOneOf } from './comparisons.ts';
import { Exits, type Jump, RETURN } from './exits.ts';
import { evaluate, test, unsupported } from './expressions.ts';
import { FatalProblem, type Lifter } from './lifter.ts';
import { elementsOf } from './objects.ts';
import { toText } from './operands.ts';
import { bind } from './patterns.ts';
import type { Cell, Scope } from './scope.ts';
import { ifThere } from './sparse.ts';
import { POISON, Poisoned, UNSET, type Value } from './value.ts';

type Of<Kind> = Extract<Statement, { kind: Kind }>;

const MOST_STEPS = 200_000;

/** A loop whose test is always true, and whose exit depends on the row, would never end here. */
const MOST_UNTESTED_TURNS = 300;

/** One call of a function: its pending jumps and its result. */
interface Activation {
  readonly lifter: Lifter;
  readonly exits: Exits;
  readonly result: Cell;
  /** The enclosing loops, switches and labels, innermost last. */
  readonly targets: readonly { readonly label?: string; readonly breaks: Jump; readonly continues?: Jump }[];
}

export function runBody(lifter: Lifter, scope: Scope, body: readonly Statement[]): Value {
  const [first] = body;
  if (first?.kind === 'return') return first.value && evaluate(lifter, scope, first.value);
  const activation: Activation = {
    lifter,
    exits: new Exits(lifter),
    result: lifter.own({ value: UNSET }),
    targets: [],
  };
  runBlock(activation, scope, [...body, { kind: 'return', at: [0, 0] }]);
  return activation.result.value;
}

function runBlock(activation: Activation, scope: Scope, body: readonly Statement[]): void {
  const { lifter } = activation;
  for (const node of body) {
    if (node.kind === 'declareFunction')
      scope.declare(node.name, lifter.own({ value: makeClosure(lifter, scope, node.index) }));
  }
  activation.exits.sequence((index) => {
    const node = body[index];
    if (node) run(activation, scope, node);
    return index < body.length - 1;
  });
}

function run(activation: Activation, scope: Scope, node: Statement, label?: string): void {
  const { lifter } = activation;
  if (++lifter.steps > MOST_STEPS) {
    throw new FatalProblem(
      'rowLoop',
      `This function takes more than ${MOST_STEPS} steps to compile.`,
      'Work out large tables outside the function, or join them.',
    );
  }
  // After a statement that could not be run, what the function returns means nothing.
  if (lifter.at(spanIn(scope.module, node), () => runNode(activation, scope, node, label)) === POISON)
    leave(activation, POISON);
}

function leave({ lifter, result, exits }: Activation, value: Value): void {
  lifter.flow.heap.write(result, 'value', value);
  exits.take(RETURN);
}

function runNode(activation: Activation, scope: Scope, node: Statement, label: string | undefined): void {
  const { lifter, exits, targets } = activation;
  switch (node.kind) {
    case 'declare':
      for (const { target, value } of node.variables) {
        const home = node.hoisted ? scope.functionScope : scope;
        if (node.hoisted && target.kind === 'name' && !home.own.has(target.name) && lifter.flow.depth > 0) {
          throw new Problem(
            'unsupported',
            'A var cannot be declared under a condition that depends on the row.',
            'Use let.',
          );
        }
        if (value || !(target.kind === 'name' && home.own.has(target.name)))
          bind(lifter, scope, target, value && evaluate(lifter, scope, value), home);
      }
      break;
    case 'declareFunction':
      break;
    case 'evaluate':
      evaluate(lifter, scope, node.value);
      break;
    case 'return':
      leave(activation, node.value && evaluate(lifter, scope, node.value));
      break;
    case 'throw':
      lifter.flow.fail(toText(lifter, lifter.flow.each(evaluate(lifter, scope, node.value), messageOf)), lifter.span);
      break;
    case 'if':
      lifter.flow.branch(
        test(lifter, scope, node.test),
        () => run(activation, scope, node.yes),
        () => node.no && run(activation, scope, node.no),
      );
      break;
    case 'block':
      runBlock(activation, scope.child(), node.body);
      break;
    case 'break':
    case 'continue': {
      const jumpOf = (target: Activation['targets'][number]): Jump | undefined =>
        node.kind === 'break' ? target.breaks : target.continues;
      const found = targets.findLast(
        (target) =>
          jumpOf(target) &&
          (node.label === undefined ? target.continues || !target.label : target.label === node.label),
      );
      exits.take((found && jumpOf(found)) as Jump);
      break;
    }
    case 'unsupported':
      throw unsupported(node);
    default:
      runBreakable(activation, scope, node, label);
  }
}

function messageOf(thrown: Value): Value {
  return thrown instanceof ThrownError || thrown instanceof Error ? thrown.message : thrown;
}

function runBreakable(
  outer: Activation,
  scope: Scope,
  node: Of<'switch' | 'labeled' | 'loop' | 'forEach'>,
  label: string | undefined,
): void {
  const breaks: Jump = { jump: 'break' };
  const continues: Jump = { jump: 'continue' };
  const target =
    node.kind === 'labeled'
      ? { label: node.label, breaks }
      : node.kind === 'switch'
        ? { breaks }
        : { label, breaks, continues };
  const activation = { ...outer, targets: [...outer.targets, target] };
  const runTurn = (turn: Scope, body: Statement): void => {
    run(activation, turn, body);
    activation.exits.land(continues);
  };
  if (node.kind === 'labeled') run(activation, scope, node.body, node.label);
  else if (node.kind === 'switch') runSwitch(activation, scope, node, breaks);
  else if (node.kind === 'loop') runLoop(activation, scope, node, runTurn);
  else runForEach(activation, scope, node, runTurn);
  activation.exits.land(breaks);
}

function runSwitch(activation: Activation, scope: Scope, node: Of<'switch'>, breaks: Jump): void {
  const { lifter } = activation;
  const value = evaluate(lifter, scope, node.value);
  if (value === POISON) throw new Poisoned();
  const runFrom = (start: number): void => {
    if (start !== -1)
      runBlock(
        activation,
        scope.child(),
        node.cases.slice(start).flatMap((clause) => clause.body),
      );
    activation.exits.land(breaks);
  };
  lifter.flow.cases((arm) => {
    let options: Value[] = [];
    for (const [index, clause] of node.cases.entries()) {
      if (!clause.test) continue;
      options.push(evaluate(lifter, scope, clause.test));
      // Labels that share a body become one `in`.
      if (
        clause.body.length === 0 &&
        node.cases[index + 1]?.test &&
        options.every((option) => typeof option === 'string')
      )
        continue;
      const matches =
        options.length > 1 && !options.some(Number.isNaN)
          ? isOneOf(lifter, value, options)
          : equals(lifter, value, options[0]);
      options = [];
      if (arm(matches, () => runFrom(index))) return undefined;
    }
    return runFrom(node.cases.findIndex((clause) => !clause.test));
  });
}

function runForEach(
  activation: Activation,
  scope: Scope,
  node: Of<'forEach'>,
  runTurn: (turn: Scope, body: Statement) => void,
): void {
  const { lifter } = activation;
  const over = evaluate(lifter, scope, node.over);
  const elements = elementsOf(lifter, node.keys ? ownKeys(lifter, over) : over);
  const turnOn = (element: Value, target: Pattern): void => {
    const turn = scope.child();
    bind(lifter, turn, target, element, node.declares ? turn : undefined);
    runTurn(turn, node.body);
  };
  activation.exits.sequence((index) => {
    if (index < elements.length)
      ifThere(
        lifter,
        elements[index],
        (element) => turnOn(element, node.target),
        () => undefined,
      );
    return index < elements.length - 1;
  });
}

function runLoop(
  activation: Activation,
  scope: Scope,
  node: Of<'loop'>,
  runTurn: (turn: Scope, body: Statement) => void,
): void {
  const { lifter } = activation;
  const [startDepth, errors] = [lifter.flow.depth, lifter.diagnostics.length];
  const endless = !node.test || node.test.kind === 'constant';
  let turn = scope.child();
  if (node.init) run(activation, turn, node.init);
  activation.exits.sequence((index) => {
    if (index > 0) {
      // Each turn has its own copy of the loop's variables, for the closures made in it.
      const previous = turn;
      turn = scope.child();
      for (const [name, { value }] of previous.own) turn.declare(name, lifter.own({ value }));
      if (node.update) evaluate(lifter, turn, node.update);
    }
    const goesOn =
      !node.test || (node.testLast && index === 0) ? true : lifter.flow.decide(test(lifter, turn, node.test));
    if (lifter.diagnostics.length > errors) throw new Poisoned();
    if (goesOn === undefined || lifter.flow.depth - startDepth > (endless ? 1 : 10) * MOST_UNTESTED_TURNS) {
      const hint = 'SQL has no loops. Loop a fixed number of times and leave with break, or use a formula.';
      throw new Problem(
        'rowLoop',
        'The number of turns of this loop depends on the row.',
        hint,
        spanIn(scope.module, goesOn === undefined && node.test ? node.test : node),
      );
    }
    if (goesOn) runTurn(turn, node.body);
    return goesOn;
  });
}
