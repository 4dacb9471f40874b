// Small makers for the Kysely nodes that etlc uses.
import {
  AliasNode,
  ColumnNode,
  IdentifierNode,
  type OperationNode,
  RawNode,
  ReferenceNode,
  TableNode,
  ValueNode,
} from 'kysely';

export type Sql = OperationNode;

/** Fixed SQL around nodes. Only nodes can be put in, so a user's text can never become SQL. */
export function sql(fragments: TemplateStringsArray, ...nodes: Sql[]): Sql {
  return RawNode.create([...fragments], nodes);
}

/** SQL that etlc itself wrote. */
export function keyword(words: string): Sql {
  return RawNode.createWithSql(words);
}

export function text(value: string): Sql {
  return ValueNode.createImmediate(value);
}

/** A statement that was printed before, to be put into another. */
export function verbatim(statement: string): Sql {
  return ValueNode.createImmediate({ statement });
}

export function identifier(name: string): Sql {
  return IdentifierNode.create(name);
}

export function list(nodes: readonly Sql[], separator = ', '): Sql {
  return RawNode.create(['', ...nodes.map((_, at) => (at < nodes.length - 1 ? separator : ''))], nodes);
}

export function qualified(parts: readonly string[]): Sql {
  return list(parts.map(identifier), '.');
}

export function columnReference(name: string, table?: string): Sql {
  return ReferenceNode.create(ColumnNode.create(name), table === undefined ? undefined : TableNode.create(table));
}

export function aliased(node: Sql, name: string): Sql {
  return AliasNode.create(node, IdentifierNode.create(name));
}

export function lines(...nodes: Sql[]): Sql {
  return list(nodes, '\n');
}

/** In parentheses, on lines of its own. */
export function subquery(query: Sql): Sql {
  return sql`(\v${query}\f)`;
}
