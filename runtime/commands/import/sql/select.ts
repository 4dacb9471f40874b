// The clauses of one `select`, with their names resolved.
import { requireOrder } from './comparisons.ts';
import type { Context } from './context.ts';
import { bindExpression, ordering } from './expressions.ts';
import { bindFrom, type Source } from './from.ts';
import { conjunctsOf } from './logic.ts';
import { sameName } from './names.ts';
import { refuse } from './refusal.ts';
import type { Output } from './relation.ts';
import { columnsOf, isCalled, type Scope } from './scope.ts';
import { constantOf, distinct, find, isAggregate, isConstant, isWindow, type Ordering, type Term } from './terms.ts';
import { type ExpressionNode, inWords, type ModifierNode, type SelectNode, type StarNode } from './tree.ts';

export interface Modifiers {
  readonly isDistinct: boolean;
  readonly distinctOn: readonly Term[];
  readonly order: readonly Ordering[];
  readonly limit: number | undefined;
}

export interface Select extends Modifiers {
  readonly source: Source;
  readonly where: readonly Term[];
  /** The lists of keys to group by; none if the rows are not grouped. */
  readonly sets: readonly (readonly Term[])[];
  readonly having: readonly Term[];
  readonly qualify: readonly Term[];
  readonly outputs: readonly Output[];
}

export function bindSelect(node: SelectNode, outer: Scope | undefined, context: Context): Select {
  if (node.sample) refuse('a sample');
  const source = bindFrom(node.from_table, outer, context);
  const outputs: Output[] = [];
  const scope: Scope = { columns: source.columns, outputs, outer };
  for (const item of node.select_list) {
    if (item.class === 'STAR') outputs.push(...expanded(item, scope, context));
    else {
      const term = bindExpression(item, scope, context);
      const written = item.alias || writtenName(item, term, context);
      outputs.push({
        name: written ?? (term.kind === 'aggregate' ? term.name : `${term.name}_${outputs.length + 1}`),
        isUnnamed: !written,
        term,
        comments: () => context.comments.ofOutput(item),
      });
    }
  }
  const conditions = (clause: ExpressionNode | null, seen = scope): Term[] =>
    clause ? conjunctsOf(bindExpression(clause, seen, context)) : [];
  const late = { ...scope, doubtsOutputs: context.meaning.prefersOutputNames };
  const [having, qualify] = [conditions(node.having, late), conditions(node.qualify, late)];
  const modifiers = bindModifiers(node.modifiers, late, context);
  const keys = node.group_expressions.map((key) => outputAt(key, outputs) ?? bindExpression(key, scope, context));
  const terms = outputs.map(({ term }) => term);
  const hasAggregates = (...all: Term[]): boolean => find(all, isAggregate).length > 0;
  const isGrouped = node.having || hasAggregates(...terms, ...qualify, ...modifiers.order.map(({ term }) => term));
  const sets =
    node.aggregate_handling === 'FORCE_AGGREGATES'
      ? [terms.filter((term) => !hasAggregates(term) && !isConstant(term) && find([term], isWindow).length === 0)]
      : node.group_sets.length > 0
        ? node.group_sets.map((set) => set.map((at) => keys[at] as Term))
        : isGrouped
          ? [[]]
          : [];
  return {
    ...modifiers,
    source,
    where: conditions(node.where_clause),
    sets: sets.map(distinct),
    having,
    qualify,
    outputs,
  };
}

function writtenName(node: ExpressionNode, term: Term, context: Context): string | undefined {
  if (node.class === 'CAST' && context.meaning.namesCasts) return writtenName(node.child, term, context);
  const written = node.class === 'COLUMN_REF' ? node.column_names.at(-1) : undefined;
  return written && sameName(written, term.name) ? term.name : written;
}

function expanded(star: StarNode, scope: Scope, context: Context): Output[] {
  if (star.columns || star.rename_list?.length || star.qualified_exclude_list?.length) refuse('this form of *');
  const columns = columnsOf(scope, star.relation_name);
  if (columns.length === 0) refuse(`${star.relation_name}.*, which has no known columns`);
  return columns
    .filter(({ name }) => !star.exclude_list.some((each) => sameName(each, name)))
    .map(({ name, term }) => {
      const replaced = star.replace_list.find(({ key }) => sameName(key, name));
      return { name, term: replaced ? bindExpression(replaced.value, scope, context) : term };
    });
}

/** The output that a number stands for. */
function outputAt(node: ExpressionNode, outputs: readonly Output[]): Term | undefined {
  if (node.class !== 'CONSTANT' || node.value.type.id !== 'INTEGER') return undefined;
  return outputs[Number(node.value.value) - 1]?.term ?? refuse(`the position ${node.value.value}, which no column has`);
}

export function bindModifiers(modifiers: readonly ModifierNode[], scope: Scope, context: Context): Modifiers {
  const { outputs = [] } = scope;
  const bind = (node: ExpressionNode): Term => {
    const [name, more] = node.class === 'COLUMN_REF' ? node.column_names : [];
    const [term, other] = distinct(
      outputs.filter((output) => name && !more && isCalled(output, name)).map((output) => output.term),
    );
    if (other) refuse(`the name ${name}, which stands for two things`);
    return term ?? outputAt(node, outputs) ?? bindExpression(node, scope, context);
  };
  const [unique, sorting, limiting] = ['DISTINCT', 'ORDER', 'LIMIT'].map((kind) =>
    modifiers.find(({ type }) => type === `${kind}_MODIFIER`),
  );
  const unknown = modifiers.find((modifier) => ![unique, sorting, limiting].includes(modifier));
  if (unknown || limiting?.offset) refuse(unknown ? `a second or a ${inWords(unknown.type)}` : 'offset');
  const limit = limiting?.limit
    ? constantOf(bindExpression(limiting.limit, scope, context), 'number', 'a limit')
    : undefined;
  const distinctOn = unique?.distinct_on_targets?.map(bind) ?? [];
  const order = (sorting?.orders ?? []).flatMap((node) =>
    (node.expression.class === 'STAR' ? outputs.map(({ term }) => term) : [bind(node.expression)]).map((term) =>
      ordering(node, term, context),
    ),
  );
  if (limit !== undefined || distinctOn.length > 0)
    for (const { term } of order) if (!distinctOn.some(({ key }) => key === term.key)) requireOrder(term, context);
  return {
    isDistinct: Boolean(unique) && distinctOn.length === 0,
    distinctOn,
    order: order.filter(({ term }) => !isConstant(term)),
    limit,
  };
}
