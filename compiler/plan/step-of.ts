// Which of the user's steps made a node, for messages. It has no bearing on meaning.

import type { Operation } from '../../dsl/step.ts';
import type { PlanNode } from './nodes.ts';
import { inputsOf } from './traverse.ts';

/** As a symbol it goes with each copy of the node, and into no digest. */
const STEP = Symbol('step');

type Marked = PlanNode & { [STEP]?: Operation };

/** Marks the nodes that a step has put on top of `below`. */
export function markStep(node: Marked, step: Operation, below: readonly (PlanNode | undefined)[]): void {
  if (node[STEP] || below.includes(node)) return;
  node[STEP] = step;
  for (const input of inputsOf(node)) markStep(input, step, below);
}

export const stepOf = (node: Marked): Operation | undefined => node[STEP];
