import type { Field } from '../../../dsl/field.ts';
import { hash } from '../../../dsl/functions/hash.ts';
import { parseJsonPath } from '../../../dsl/functions/json.ts';
import type { LibraryName } from '../../../dsl/functions/library.ts';
import { parse } from '../../../dsl/functions/parse.ts';
import { round } from '../../../dsl/functions/round.ts';
import { parseTimePattern } from '../../../dsl/functions/time-pattern.ts';
import { call, callAs } from '../../expression/call.ts';
import { onlyWhen } from '../../expression/choose.ts';
import { convert } from '../../expression/convert.ts';
import { constant } from '../../expression/literals.ts';
import { parseStrictly } from '../../expression/parse.ts';
import type { Expr } from '../../terms/expr.ts';
import { BOOLEAN, DATE, DOUBLE, isWhole, placesOf } from '../../terms/types.ts';
import type { Builtin } from '../lifter.ts';
import { numberOperand, textOperand } from '../operands.ts';
import { judged, passingNull } from './library-call.ts';
import { TIME_LIBRARY } from './time.ts';

function parsingTime(finish: (time: Expr) => Expr): Builtin {
  return passingNull((text, [pattern], lifter) =>
    finish(
      call(
        'parseTimestamp',
        textOperand(text, 'parsed'),
        constant(judged<string>(lifter, pattern, 'A time pattern', parseTimePattern)),
      ),
    ),
  );
}

/** `read` is given the JSON of the value at the path. */
function atJsonPath(read: (json: Expr) => Expr): Builtin {
  return passingNull((text, [path], lifter) => {
    const steps = parseJsonPath(judged<string>(lifter, path, 'A JSON path', parseJsonPath));
    return read(call('jsonAt', textOperand(text, 'read as JSON'), constant(JSON.stringify(steps))));
  });
}

export const LIBRARY: Readonly<Record<LibraryName, Builtin>> = {
  ...TIME_LIBRARY,
  parse: passingNull((text, [field], lifter) => {
    const { spec } = judged<Field>(lifter, field, 'The type to parse', (given) => parse('', given));
    return parseStrictly(textOperand(text, 'parsed'), spec.type);
  }),
  parseTimestamp: parsingTime((time) => time),
  parseDate: parsingTime((time) => convert(time, DATE)),
  round: passingNull((value, [given = 0], lifter) => {
    const places = judged<number>(lifter, given, 'The number of places', (count) => round(0, count));
    const expr = numberOperand(value, 'rounded');
    const isShortEnough = isWhole(expr.type) || (expr.type.kind === 'decimal' && (placesOf(expr.type) ?? 0) <= places);
    return isShortEnough ? expr : call('round', expr, constant(places));
  }),
  hash: passingNull((text, [algorithm], lifter) =>
    call(
      'hash',
      textOperand(text, 'hashed'),
      constant(judged<'md5'>(lifter, algorithm, 'The algorithm', (name) => hash('', name))),
    ),
  ),
  jsonString: atJsonPath((json) => onlyWhen(call('startsWith', json, constant('"')), call('unquoteJson', json))),
  jsonNumber: atJsonPath((json) =>
    onlyWhen(call('hasShape', json, constant('-?[0-9].*')), callAs('tryCast', [json], DOUBLE)),
  ),
  jsonBoolean: atJsonPath((json) =>
    onlyWhen(call('in', json, constant('true'), constant('false')), callAs('tryCast', [json], BOOLEAN)),
  ),
};
