// The parts of DuckDB's syntax tree that are read. Each reader refuses a kind that it does not know.
import { Refusal } from './refusal.ts';

export interface TypeNode {
  readonly id: string;
  readonly type_info: { readonly width?: number; readonly scale?: number; readonly name?: string } | null;
}

export interface OrderNode {
  readonly type: string;
  readonly null_order: string;
  readonly expression: ExpressionNode;
}

export interface FunctionNode {
  readonly class: 'FUNCTION';
  readonly function_name: string;
  readonly schema: string;
  readonly children: readonly ExpressionNode[];
  readonly filter: ExpressionNode | null;
  readonly order_bys: { readonly orders: readonly OrderNode[] };
  readonly distinct: boolean;
  readonly export_state: boolean;
}

export interface WindowNode {
  readonly class: 'WINDOW';
  readonly function_name: string;
  readonly children: readonly ExpressionNode[];
  readonly partitions: readonly ExpressionNode[];
  readonly orders: readonly OrderNode[];
  readonly arg_orders?: readonly OrderNode[];
  readonly start: string;
  readonly end: string;
  readonly start_expr: ExpressionNode | null;
  readonly end_expr: ExpressionNode | null;
  readonly offset_expr: ExpressionNode | null;
  readonly default_expr: ExpressionNode | null;
  readonly filter_expr: ExpressionNode | null;
  readonly ignore_nulls: boolean;
  readonly exclude_clause: string;
  readonly distinct: boolean;
}

export interface SubqueryNode {
  readonly class: 'SUBQUERY';
  readonly subquery_type: string;
  readonly subquery: { readonly node: QueryNode };
  readonly child: ExpressionNode | null;
  readonly comparison_type: string;
}

export interface StarNode {
  readonly class: 'STAR';
  readonly relation_name: string;
  readonly exclude_list: readonly string[];
  readonly replace_list: readonly { readonly key: string; readonly value: ExpressionNode }[];
  readonly qualified_exclude_list?: readonly unknown[];
  readonly rename_list?: readonly unknown[];
  readonly columns: boolean;
}

export interface ConstantNode {
  readonly class: 'CONSTANT';
  readonly value: { readonly type: TypeNode; readonly is_null: boolean; readonly value?: unknown };
}

export type ExpressionNode = { readonly type: string; readonly alias: string } & (
  | FunctionNode
  | WindowNode
  | SubqueryNode
  | StarNode
  | ConstantNode
  | { readonly class: 'COLUMN_REF'; readonly column_names: readonly string[] }
  | { readonly class: 'CAST'; readonly child: ExpressionNode; readonly cast_type: TypeNode; readonly try_cast: boolean }
  | { readonly class: 'COMPARISON'; readonly left: ExpressionNode; readonly right: ExpressionNode }
  | { readonly class: 'CONJUNCTION' | 'OPERATOR'; readonly children: readonly ExpressionNode[] }
  | {
      readonly class: 'BETWEEN';
      readonly input: ExpressionNode;
      readonly lower: ExpressionNode;
      readonly upper: ExpressionNode;
    }
  | {
      readonly class: 'CASE';
      readonly case_checks: readonly { readonly when_expr: ExpressionNode; readonly then_expr: ExpressionNode }[];
      readonly else_expr: ExpressionNode;
    }
  | { readonly class: 'LAMBDA' | 'COLLATE' | 'PARAMETER' | 'POSITIONAL_REFERENCE' }
);

export interface JoinNode {
  readonly type: 'JOIN';
  readonly left: TableNode;
  readonly right: TableNode;
  readonly join_type: string;
  readonly ref_type: string;
  readonly condition: ExpressionNode | null;
  readonly using_columns: readonly string[];
}

export type TableNode = {
  readonly alias: string;
  readonly sample: unknown;
  readonly column_name_alias?: readonly string[];
} & (
  | JoinNode
  | {
      readonly type: 'BASE_TABLE';
      readonly catalog_name: string;
      readonly schema_name: string;
      readonly table_name: string;
      readonly at_clause: unknown;
    }
  | { readonly type: 'SUBQUERY'; readonly subquery: { readonly node: QueryNode } }
  | { readonly type: 'TABLE_FUNCTION'; readonly function: ExpressionNode; readonly with_ordinality: string }
  | { readonly type: 'EXPRESSION_LIST'; readonly values: readonly (readonly ExpressionNode[])[] }
  | { readonly type: 'EMPTY' | 'PIVOT' | 'SHOW_REF' }
);

export interface ModifierNode {
  readonly type: string;
  readonly orders?: readonly OrderNode[];
  readonly distinct_on_targets?: readonly ExpressionNode[];
  readonly limit?: ExpressionNode | null;
  readonly offset?: ExpressionNode | null;
}

export interface CteNode {
  readonly key: string;
  readonly value: { readonly aliases: readonly string[]; readonly query: { readonly node: QueryNode } };
}

export type QueryNode = {
  readonly modifiers: readonly ModifierNode[];
  readonly cte_map: { readonly map: readonly CteNode[] };
} & (
  | {
      readonly type: 'SELECT_NODE';
      readonly select_list: readonly ExpressionNode[];
      readonly from_table: TableNode;
      readonly where_clause: ExpressionNode | null;
      readonly group_expressions: readonly ExpressionNode[];
      readonly group_sets: readonly (readonly number[])[];
      readonly aggregate_handling: string;
      readonly having: ExpressionNode | null;
      readonly qualify: ExpressionNode | null;
      readonly sample: unknown;
    }
  | {
      readonly type: 'SET_OPERATION_NODE';
      readonly setop_type: string;
      readonly setop_all: boolean;
      readonly left: QueryNode;
      readonly right: QueryNode;
    }
  | { readonly type: 'RECURSIVE_CTE_NODE' }
);

export type SelectNode = Extract<QueryNode, { type: 'SELECT_NODE' }>;

export interface Parser {
  execute(sql: string): Promise<readonly (readonly unknown[])[]>;
}

export async function parse(duckdb: Parser, sql: string): Promise<QueryNode> {
  const [[json] = []] = await duckdb.execute(
    `select cast(json_serialize_sql('${sql.replaceAll("'", "''")}') as varchar)`,
  );
  const { error_message, statements = [] } = JSON.parse(String(json)) as {
    error_message?: string;
    statements?: { node: QueryNode }[];
  };
  const [first] = statements;
  if (error_message) throw new Refusal(`DuckDB cannot parse it: ${error_message}`);
  if (!first || statements.length > 1) throw new Refusal('it is not one query');
  return first.node;
}

/** The least offset of any part of a node. */
export function startOf(node: object): number {
  return Object.entries(node).reduce(
    (least, [key, part]) =>
      Math.min(least, key === 'query_location' ? part : part && typeof part === 'object' ? startOf(part) : least),
    Infinity,
  );
}

/** A kind of node, in words for a refusal. */
export const inWords = (kind: string): string => kind.toLowerCase().replaceAll('_', ' ');
