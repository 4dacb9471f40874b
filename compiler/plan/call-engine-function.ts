import { hash } from 'node:crypto';
import { describeExpected } from '../../dsl/data-type.ts';
import type { EngineFunctionDescription, JarFunction } from '../../dsl/functions/engine-function.ts';
import type { SqlFragment } from '../../dsl/functions/sql.ts';
import { Problem } from '../diagnostics/problem.ts';
import { callAs } from '../expression/call.ts';
import { constant } from '../expression/literals.ts';
import type { Lifter } from '../lift/lifter.ts';
import { isScalar, Sym, type Value } from '../lift/value.ts';
import type { Expr } from '../terms/expr.ts';
import { fitValue } from './fit.ts';
import type { Capabilities } from './planner.ts';
import { withNames } from './sql-text.ts';

const FUNCTION_NAME = /^[A-Za-z_]\w*(\.[A-Za-z_]\w*)*$/;

/** `jars` collects the functions that the session must be told of, by name. */
export function callEngineFunction(
  lifter: Lifter,
  { params, returns, forms }: EngineFunctionDescription,
  args: readonly Value[],
  dialect: Capabilities,
  jars: Map<string, JarFunction>,
): Value {
  const { engine } = dialect;
  const form = forms[engine];
  if (form === undefined)
    throw new Problem(
      'engineLimit',
      `This function has no form for ${engine}.`,
      `Add ${engine}: … to its engineFunction(), or build for another engine.`,
    );
  const exprs = params.map((param, at) => fitValue(lifter, args[at], param));
  const holes = params.map((_, argument) => ({ argument }));

  const byName = (name: string): SqlFragment => {
    if (!FUNCTION_NAME.test(name))
      throw new Problem(
        'badArgument',
        `"${name}" is not the name of a function.`,
        'For anything more, give a function that returns sql`…`.',
      );
    return {
      fragments: holes.length === 0 ? [`${name}()`] : [`${name}(`, ...holes.slice(1).map(() => ', '), ')'],
      values: holes,
    };
  };
  const fromJar = (jar: JarFunction): string => {
    const name = `etlc_${hash('sha256', JSON.stringify([jar.jar, jar.class])).slice(0, 12)}`;
    jars.set(name, jar);
    return name;
  };
  const made = typeof form === 'function' ? form(...holes) : byName(typeof form === 'string' ? form : fromJar(form));
  if (!Array.isArray(made?.fragments))
    throw new Problem(
      'badArgument',
      `The form for ${engine} must return sql\`…\`.`,
      'A plain text could not keep its values apart from the SQL.',
    );
  const named = withNames(made, dialect);
  const values = named.values.map((value) => {
    if (isScalar(value)) return constant(value);
    if ('argument' in value) return exprs[value.argument] as Expr;
    throw new Problem(
      'badArgument',
      'An engine function takes only its arguments and plain values.',
      'To query a dataset, use fromSql().',
    );
  });

  const { type } = returns;
  const result = callAs('custom', [constant(JSON.stringify(named.fragments)), ...values], type);
  if (type.nullable) return new Sym(result);
  const message = constant(`An engine function gave null, where it declares ${describeExpected(type)}`);
  return new Sym(callAs('orFail', [result, message], type));
}
