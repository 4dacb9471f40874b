import { Problem, WAY_OUT } from '../../diagnostics/problem.ts';
import { invoke } from '../calls.ts';
import type { Builtin } from '../lifter.ts';
import { fixed } from '../operands.ts';
import { jsonOf } from '../self-hosted/json.ts';

export const JSON_METHODS: Readonly<Record<string, Builtin>> = {
  stringify: (lifter, _, [value, replacer, space]) => {
    if (replacer !== undefined && replacer !== null)
      throw new Problem(
        'unsupported',
        'JSON.stringify() cannot take a replacer here.',
        `Make the object that you want first. ${WAY_OUT}`,
      );
    const step =
      /\n(.*)0\n/s.exec(JSON.stringify([0], null, fixed<string>(lifter, space, 'The indentation')))?.[1] ?? '';
    return invoke(lifter, jsonOf, undefined, [value, '', step, '']);
  },
  parse: () => {
    throw new Problem(
      'unsupported',
      'What JSON.parse() gives has no type that is known before the run.',
      `Use etlc’s parseJson(text, field), which gives a typed value or null. ${WAY_OUT}`,
    );
  },
};
