// What TypeScript's nodes are, where that needs no knowledge of the function around them.
import * as ts from 'typescript/ast';
import type { Expression, Keyword, Located, Unsupported } from '../capture/syntax.ts';

const { SyntaxKind: Kind } = ts;

export type MemberFunction = ts.MethodDeclaration | ts.GetAccessorDeclaration | ts.SetAccessorDeclaration;

export type FunctionNode =
  ts.ArrowFunction | ts.FunctionExpression | ts.FunctionDeclaration | ts.ConstructorDeclaration | MemberFunction;

export type ClassNode = ts.ClassDeclaration | ts.ClassExpression;

export type Link = ts.PropertyAccessExpression | ts.ElementAccessExpression | ts.CallExpression | ts.NonNullExpression;

const UNSUPPORTED_NAMES = new Map<ts.SyntaxKind, string>([
  [Kind.TryStatement, 'try and catch'],
  [Kind.ClassDeclaration, 'a class declared in a function'],
  [Kind.ClassExpression, 'a class declared in a function'],
  [Kind.EnumDeclaration, 'an enum declared in a function'],
  [Kind.TaggedTemplateExpression, 'a tagged template'],
  [Kind.SuperKeyword, 'super outside a class, or as the target of an assignment'],
  [Kind.MetaProperty, 'import.meta'],
  [Kind.ImportKeyword, 'import()'],
  [Kind.DebuggerStatement, 'debugger'],
  [Kind.VariableDeclarationList, 'using'],
]);

export function hasModifier(node: ts.Node, kind: ts.SyntaxKind): boolean {
  return (node as ts.MethodDeclaration).modifiers?.some((modifier) => modifier.kind === kind) ?? false;
}

export function isClass(node: ts.Node): node is ClassNode {
  return ts.isClassDeclaration(node) || ts.isClassExpression(node);
}

/** The part of its property's descriptor that a member's function is. */
export function partOf(node: ts.Node): 'value' | 'get' | 'set' | undefined {
  return node.kind === Kind.GetAccessor
    ? 'get'
    : node.kind === Kind.SetAccessor
      ? 'set'
      : ts.isMethodDeclaration(node)
        ? 'value'
        : undefined;
}

function isFunction(node: ts.Node): node is FunctionNode {
  return (
    ts.isArrowFunction(node) ||
    ts.isFunctionExpression(node) ||
    ts.isFunctionDeclaration(node) ||
    node.kind === Kind.Constructor ||
    partOf(node) !== undefined
  );
}

/** Async functions and generators have no meaning in SQL, so they are not captured. */
export function isCapturable(node: ts.Node): node is FunctionNode {
  return (
    isFunction(node) &&
    Boolean(node.body) &&
    !(node as ts.MethodDeclaration).asteriskToken &&
    !hasModifier(node, Kind.AsyncKeyword)
  );
}

/** The name that JavaScript gives `const f = () => …`, a declared function and a method. */
export function inferredNameOf(node: FunctionNode): string | undefined {
  if (ts.isFunctionExpression(node) && node.name) return undefined;
  const { parent } = node;
  const isNamedByParent =
    ts.isVariableDeclaration(parent) || ts.isPropertyAssignment(parent) || ts.isPropertyDeclaration(parent);
  const name = (node as ts.MethodDeclaration).name ?? (isNamedByParent ? parent.name : undefined);
  return name && ts.isIdentifier(name) ? name.text : undefined;
}

export function locate(node: ts.Node): Located {
  return { at: [node.getStart(), node.end] };
}

export function keywordOf({ flags }: ts.VariableDeclarationList): Keyword | undefined {
  if (flags & ts.NodeFlags.Using) return undefined;
  return flags & ts.NodeFlags.Const ? 'const' : flags & ts.NodeFlags.Let ? 'let' : 'var';
}

export function isLink(node: ts.Node): node is Link {
  return (
    ts.isPropertyAccessExpression(node) ||
    ts.isElementAccessExpression(node) ||
    ts.isCallExpression(node) ||
    ts.isNonNullExpression(node)
  );
}

export function isTransparent(node: ts.Node): node is ts.Node & { expression: ts.Node } {
  return (
    ts.isParenthesizedExpression(node) ||
    ts.isAsExpression(node) ||
    ts.isSatisfiesExpression(node) ||
    ts.isTypeAssertion(node) ||
    ts.isExpressionWithTypeArguments(node)
  );
}

export function restTarget(node: ts.Node): ts.Node | undefined {
  if (ts.isSpreadElement(node) || ts.isSpreadAssignment(node)) return node.expression;
  return (ts.isBindingElement(node) || ts.isParameterDeclaration(node)) && node.dotDotDotToken ? node.name : undefined;
}

export function literal(node: ts.Node): Expression | undefined {
  const at = locate(node);
  if (ts.isStringLiteral(node) || ts.isNoSubstitutionTemplateLiteral(node))
    return { kind: 'constant', value: node.text, ...at };
  if (ts.isNumericLiteral(node)) return { kind: 'number', text: node.text, ...at };
  if (ts.isBigIntLiteral(node)) return { kind: 'bigint', text: node.text.slice(0, -1), ...at };
  if (node.kind === Kind.NullKeyword) return { kind: 'constant', value: null, ...at };
  if (node.kind === Kind.TrueKeyword || node.kind === Kind.FalseKeyword)
    return { kind: 'constant', value: node.kind === Kind.TrueKeyword, ...at };
  if (!ts.isRegularExpressionLiteral(node)) return undefined;
  const end = node.text.lastIndexOf('/');
  return { kind: 'regex', pattern: node.text.slice(1, end), flags: node.text.slice(end + 1), ...at };
}

export function unsupported(node: ts.Node): Unsupported {
  return {
    kind: 'unsupported',
    what:
      UNSUPPORTED_NAMES.get(node.kind) ??
      (isFunction(node) ? 'an async function or a generator' : `this ${Kind[node.kind]}`),
    ...locate(node),
  };
}
