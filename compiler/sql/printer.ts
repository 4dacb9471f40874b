import {
  type CaseNode,
  type CommonTableExpressionNode,
  createQueryId,
  DefaultQueryCompiler,
  type IdentifierNode,
  type RawNode,
  type RootOperationNode,
  type SelectQueryNode,
} from 'kysely';
import { splitOutsideQuotes } from '../terms/sql-tokens.ts';
import type { Dialect } from './dialect.ts';
import type { Sql } from './tree.ts';

/** Prints a tree once, with its line breaks. */
export function print(node: Sql, dialect: Dialect): string {
  return new Printer(dialect).compileQuery(node as RootOperationNode, createQueryId()).sql;
}

/** Texts are printed on one line, but a quoted name may hold a line break, and must stay as it is. */
function indent(statement: string, margin: string, { engine }: Dialect): string {
  return margin === '' ? statement : splitOutsideQuotes(statement, /\n(?!\n)/g, engine).join(`\n${margin}`);
}

class Printer extends DefaultQueryCompiler {
  #depth = 0;

  constructor(private readonly dialect: Dialect) {
    super();
  }

  protected override visitSelectQuery(node: SelectQueryNode): void {
    if (node.with) {
      this.append('with ');
      this.#each(node.with.expressions, () => this.#line(',\n'));
      this.#line('\n');
    }
    this.append('select');
    for (const modifier of node.frontModifiers ?? []) this.#inline(' ', modifier);
    const selections = node.selections ?? [];
    if (selections.length === 1) this.#inline(' ', selections[0] as Sql);
    else this.#indented(() => this.#each(selections, () => this.#line(',')));
    for (const clause of [
      node.from,
      ...(node.joins ?? []),
      node.where,
      node.groupBy,
      node.having,
      node.orderBy,
      node.limit,
    ]) {
      if (!clause) continue;
      this.#line();
      this.visitNode(clause);
    }
  }

  protected override visitCommonTableExpression(node: CommonTableExpressionNode): void {
    this.visitNode(node.name);
    this.append(node.materialized ? ' as materialized (' : ' as (');
    this.#indented(() => this.visitNode(node.expression));
    this.#line();
    this.append(')');
  }

  protected override visitCase(node: CaseNode): void {
    const arms = node.when ?? [];
    if (arms.length < 2) {
      super.visitCase(node);
      return;
    }
    this.append('case');
    if (node.value) this.#inline(' ', node.value);
    this.#indented(() => {
      this.#each(arms, () => this.#line());
      if (!node.else) return;
      this.#line();
      this.#inline('else ', node.else);
    });
    this.#line();
    this.append('end');
  }

  /** In fixed SQL, `\n` starts a line at the current depth; `\v` and `\f` start one a level deeper or shallower. */
  protected override visitRaw({ sqlFragments, parameters }: RawNode): void {
    for (const [at, fragment] of sqlFragments.entries()) {
      this.append(
        !/[\n\v\f]/.test(fragment)
          ? fragment
          : fragment.replace(/[\n\v\f]/g, (mark) => {
              this.#depth += mark === '\v' ? 1 : mark === '\f' ? -1 : 0;
              return `\n${'  '.repeat(this.#depth)}`;
            }),
      );
      const parameter = parameters[at];
      if (parameter) this.visitNode(parameter);
    }
  }

  protected override visitIdentifier({ name }: IdentifierNode): void {
    this.append(this.dialect.quoteIdentifier(name));
  }

  protected override appendImmediateValue(value: unknown): void {
    if (typeof value === 'string') this.append(this.dialect.quoteText(value));
    else this.append(indent((value as { statement: string }).statement, '  '.repeat(this.#depth), this.dialect));
  }

  #inline(before: string, node: Sql): void {
    this.append(before);
    this.visitNode(node);
  }

  #each(nodes: readonly Sql[], between: () => void): void {
    for (const [at, node] of nodes.entries()) {
      if (at > 0) between();
      this.visitNode(node);
    }
  }

  #indented(write: () => void): void {
    this.#depth++;
    this.#line();
    write();
    this.#depth--;
  }

  #line(before = ''): void {
    this.append(`${before}\n${'  '.repeat(this.#depth)}`);
  }
}
