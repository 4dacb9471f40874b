import { spanIn } from '../capture/captured.ts';
import type { Expression, Pattern, Statement } from '../capture/syntax.ts';
import { constant } from '../expression/literals.ts';
import type { Expr } from '../terms/expr.ts';
import { makeClosure } from './calls.ts';
import { equals, isOneOf } from './comparisons.ts';
import { keyCursor } from './entries.ts';
import { messageOf } from './errors.ts';
import { Exits, type Jump, RETURN } from './exits.ts';
import { evaluate, test, unsupported } from './expressions.ts';
import { cursorOf, END } from './iteration.ts';
import type { Lifter } from './lifter.ts';
import { columnOf } from './loops/columns.ts';
import { foldOver, foldWhile, unbounded } from './loops/row-loops.ts';
import { bind } from './patterns.ts';
import { FatalProblem, rowLoop } from './problems.ts';
import type { Cell, Scope } from './scope.ts';
import { ifThere } from './sparse.ts';
import { runCatching, runFinally } from './try.ts';
import { isList, isObject, leavesOf, POISON, Poisoned, UNSET, type Value } from './value.ts';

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
  readonly targets: readonly {
    readonly labels: readonly string[];
    readonly isBlock: boolean;
    readonly breaks: Jump;
    readonly continues?: Jump;
  }[];
}

export function runBody(lifter: Lifter, scope: Scope, body: readonly Statement[]): Value {
  const [first] = body;
  if (first?.kind === 'return' && body.length === 1) return first.value && evaluate(lifter, scope, first.value);
  const activation: Activation = {
    lifter,
    exits: new Exits(lifter),
    result: lifter.own({ value: UNSET }),
    targets: [],
  };
  runBlock(activation, scope, [...body, { kind: 'return', at: [0, 0] }]);
  return activation.result.value;
}

/** Runs a block's statements from `start` on. Those before it still declare their names. */
function runBlock(activation: Activation, scope: Scope, all: readonly Statement[], start = 0): void {
  const { lifter } = activation;
  for (const node of all) {
    if (node.kind === 'declareFunction')
      scope.declare(node.name, lifter.own({ value: makeClosure(lifter, scope, node.index) }));
    else reserve(scope, node);
  }
  const body = all.slice(start);
  activation.exits.sequence((index) => {
    const node = body[index];
    if (node) run(activation, scope, node);
    return index < body.length - 1;
  });
}

function reserve(scope: Scope, node: Statement): void {
  if (node.kind === 'declare') for (const { target } of node.variables) scope.reserve(target, node.keyword);
}

function run(activation: Activation, scope: Scope, node: Statement, labels: readonly string[] = []): void {
  const { lifter } = activation;
  if (++lifter.steps > MOST_STEPS) {
    throw new FatalProblem(
      'rowLoop',
      `This function takes more than ${MOST_STEPS} steps to compile.`,
      'Work out large tables outside the function, or join them.',
    );
  }
  // After a statement that could not be run, what the function returns means nothing.
  if (lifter.at(spanIn(scope.module, node), () => runNode(activation, scope, node, labels)) === POISON)
    leave(activation, POISON);
}

function leave({ lifter, result, exits }: Activation, value: Value): void {
  lifter.flow.heap.write(result, 'value', value);
  exits.take(RETURN);
}

function runNode(activation: Activation, scope: Scope, node: Statement, labels: readonly string[]): void {
  const { lifter, exits, targets } = activation;
  switch (node.kind) {
    case 'declare':
      for (const { target, value } of node.variables) {
        if (value || node.keyword !== 'var')
          bind(
            lifter,
            scope,
            target,
            value && evaluate(lifter, scope, value),
            node.keyword === 'var' ? undefined : scope,
          );
      }
      break;
    case 'declareFunction':
      break;
    case 'evaluate':
      evaluateForEffect(lifter, scope, node.value);
      break;
    case 'return':
      leave(activation, node.value && evaluate(lifter, scope, node.value));
      break;
    case 'throw': {
      const value = evaluate(lifter, scope, node.value);
      const isPrintable =
        !lifter.flow.isCatching || leavesOf(value).every((leaf) => !isObject(leaf) || leaf instanceof Error);
      lifter.flow.fail(isPrintable ? messageOf(lifter, value) : constant('An object was thrown'), lifter.span, {
        value,
      });
      break;
    }
    case 'try':
      runTry(activation, scope, node);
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
        (target) => jumpOf(target) && (node.label === undefined ? !target.isBlock : target.labels.includes(node.label)),
      );
      exits.take((found && jumpOf(found)) as Jump);
      break;
    }
    case 'unsupported':
      throw unsupported(node);
    default:
      runBreakable(activation, scope, node, labels);
  }
}

function runTry(activation: Activation, scope: Scope, { body, target, handler, last }: Of<'try'>): void {
  const { lifter, exits } = activation;
  const handle = (error: Value): void => {
    const inner = scope.child();
    if (target) bind(lifter, inner, target, error, inner);
    run(activation, inner, handler as Statement);
  };
  const tried = (): void =>
    handler ? runCatching(lifter, () => run(activation, scope, body), handle) : run(activation, scope, body);
  if (last) runFinally(lifter, exits, tried, () => run(activation, scope, last));
  else tried();
}

function evaluateForEffect(lifter: Lifter, scope: Scope, node: Expression): void {
  const before = lifter.statements;
  if (node.kind !== 'assign' && node.kind !== 'field') lifter.statements++;
  try {
    evaluate(lifter, scope, node);
  } finally {
    lifter.statements = before;
  }
}

function runBreakable(
  outer: Activation,
  scope: Scope,
  node: Of<'switch' | 'labeled' | 'loop' | 'forEach'>,
  outerLabels: readonly string[],
): void {
  const breaks: Jump = { jump: 'break' };
  const continues: Jump = { jump: 'continue' };
  const isBlock = node.kind === 'labeled';
  const labels = isBlock ? [...outerLabels, node.label] : outerLabels;
  const target = { labels, isBlock, breaks, ...(isBlock || node.kind === 'switch' ? {} : { continues }) };
  const activation = { ...outer, targets: [...outer.targets, target] };
  const runTurn = (turn: Scope, body: Statement): void => {
    run(activation, turn, body);
    activation.exits.land(continues);
  };
  if (node.kind === 'labeled') run(activation, scope, node.body, labels);
  else if (node.kind === 'switch') runSwitch(activation, scope, node, breaks);
  else if (node.kind === 'loop') runLoop(activation, scope, node, runTurn, breaks);
  else runForEach(activation, scope, node, runTurn);
  activation.exits.land(breaks);
}

function runSwitch(activation: Activation, scope: Scope, node: Of<'switch'>, breaks: Jump): void {
  const { lifter } = activation;
  const value = evaluate(lifter, scope, node.value);
  if (value === POISON) throw new Poisoned();
  const runFrom = (start: number): void => {
    const before = node.cases.slice(0, start).flatMap((clause) => clause.body);
    if (start !== -1)
      runBlock(
        activation,
        scope.child(),
        node.cases.flatMap((clause) => clause.body),
        before.length,
      );
    activation.exits.land(breaks);
  };
  lifter.flow.cases((arm) => {
    let options: Value[] = [];
    for (const [index, clause] of node.cases.entries()) {
      if (!clause.test) continue;
      options.push(evaluate(lifter, scope, clause.test));
      // Labels that share a body become one `in`.
      const isText = (test: Expression | undefined): boolean =>
        test?.kind === 'constant' && typeof test.value === 'string';
      if (clause.body.length === 0 && isText(clause.test) && isText(node.cases[index + 1]?.test)) continue;
      const matches = options.length > 1 ? isOneOf(lifter, value, options) : equals(lifter, value, options[0]);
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
  const head = scope.child();
  if (node.keyword) head.reserve(node.target, node.keyword);
  const over = evaluate(lifter, head, node.over);

  const depth = lifter.flow.depth;
  const turnOn = (element: Value, target: Pattern): void => {
    const turn = scope.child();
    if (node.keyword) turn.reserve(target, node.keyword);
    bind(lifter, turn, target, element, node.keyword && node.keyword !== 'var' ? turn : undefined);
    runTurn(turn, node.body);
  };
  const column = node.keys ? undefined : columnOf(lifter, over);
  if (column) {
    foldOver(lifter, column, (element) => activation.exits.unlessLeft(() => turnOn(element, node.target)));
    return;
  }
  const cursor = (node.keys ? keyCursor : cursorOf)(lifter, over);
  activation.exits.sequence((index) => {
    const element = cursor(index);
    if (element === END) return false;
    if (lifter.flow.depth - depth > 10 * MOST_UNTESTED_TURNS && !isList(over))
      throw rowLoop('The number of turns of this loop');
    ifThere(lifter, element, (there) => turnOn(there, node.target), undefined);
    return true;
  });
}

function runLoop(
  activation: Activation,
  scope: Scope,
  node: Of<'loop'>,
  runTurn: (turn: Scope, body: Statement) => void,
  breaks: Jump,
): void {
  const { lifter, exits } = activation;
  const [startDepth, errors] = [lifter.flow.depth, lifter.diagnostics.length];
  const endless = !node.test || node.test.kind === 'constant';
  let turn = scope.child();
  if (node.init) {
    reserve(turn, node.init);
    run(activation, turn, node.init);
  }
  activation.exits.sequence((index) => {
    // Each turn has its own copy of the loop's variables, for the closures made in it.
    turn = turn.cloned(({ value }) => lifter.own({ value }));
    if (index > 0 && node.update) evaluate(lifter, turn, node.update);
    const tested = (): Expr => (node.test ? test(lifter, turn, node.test) : constant(true));
    const goesOn = node.testLast && index === 0 ? true : lifter.flow.decideOrUndo(tested);
    if (lifter.diagnostics.length > errors) throw new Poisoned();
    if (lifter.flow.depth - startDepth > (endless ? 1 : 10) * MOST_UNTESTED_TURNS)
      throw unbounded(spanIn(scope.module, node));
    if (goesOn === undefined) {
      const update = (): void => void (node.update && evaluateForEffect(lifter, turn, node.update));
      foldWhile(lifter, {
        exits,
        breaks,
        test: tested,
        body: () => runTurn(turn, node.body),
        update,
        span: node.test && spanIn(scope.module, node.test),
      });
      return false;
    }
    if (goesOn) runTurn(turn, node.body);
    return goesOn;
  });
}
