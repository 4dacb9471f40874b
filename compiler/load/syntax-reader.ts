import * as ts from 'typescript/ast';
import type {
  ArrayPattern,
  Binding,
  ClassSyntax,
  Expression,
  FunctionSyntax,
  Located,
  Pattern,
  Property,
  Spread,
  Statement,
} from '../capture/syntax.ts';
import { namesIn } from '../capture/syntax.ts';
import type { FieldNode } from './class-reader.ts';
import { parameterFields, privateNameOf, readClass } from './class-reader.ts';
import type { ClassNode, FunctionNode, Link } from './syntax-nodes.ts';
import {
  inferredNameOf,
  isCapturable,
  isClass,
  isLink,
  isTransparent,
  keywordOf,
  literal,
  locate,
  partOf,
  restTarget,
  unsupported,
} from './syntax-nodes.ts';

const { SyntaxKind: Kind } = ts;

/** Turns the functions of one TypeScript file into the evaluator's syntax. */
export class SyntaxReader {
  readonly functions: FunctionSyntax[] = [];
  readonly classes: ClassSyntax[] = [];
  readonly #indexes = new Map<ts.Node, number>();
  readonly #classIndexes = new Map<ts.Node, number>();
  /** The names read, and those declared with `var`, so far by the function being converted. */
  #used = new Set<string>();
  #hoisted = new Set<string>();

  constructor(private readonly text: string) {}

  indexOf(node: FunctionNode): number {
    const index = this.#indexes.get(node) ?? this.functions.push(this.#function(node)) - 1;
    this.#indexes.set(node, index);
    return index;
  }

  indexOfClass(node: ClassNode): number {
    const index = this.#classNumber(node);
    this.classes[index] ??= readClass(node, this);
    return index;
  }

  indexOfFields(owner: ClassNode, fields: readonly FieldNode[]): number {
    const declare = (field: FieldNode): Statement => {
      const value = ts.isPropertyDeclaration(field) ? this.#optional(field.initializer) : undefined;
      return {
        kind: 'evaluate',
        value: { kind: 'field', key: this.#key(field.name), value, ...locate(field) },
        ...locate(field),
      };
    };
    const head = { ...locate(owner), arrow: false, isConstructor: false };
    return this.functions.push(this.#withNames(head, () => [this.#arrayPattern(owner, []), fields.map(declare)])) - 1;
  }

  #classNumber(node: ts.Node): number {
    const index = this.#classIndexes.get(node) ?? this.#classIndexes.size;
    this.#classIndexes.set(node, index);
    return index;
  }

  #function(node: FunctionNode): FunctionSyntax {
    const head = {
      ...locate(node),
      name: ts.isFunctionExpression(node) ? node.name?.text : undefined,
      inferredName: inferredNameOf(node),
      arrow: ts.isArrowFunction(node),
      isConstructor: ts.isFunctionExpression(node) || ts.isFunctionDeclaration(node),
    };
    return this.#withNames(head, () => {
      const parameters = node.parameters.filter(({ name }) => !(ts.isIdentifier(name) && name.text === 'this'));
      const params = this.#arrayPattern(node, parameters);
      const code = node.body as ts.Block | ts.Expression;
      if (!ts.isBlock(code)) return [params, [{ kind: 'return', value: this.#expression(code), ...locate(code) }]];
      const body = this.#statements(code.statements);
      const afterSuper = 1 + body.findIndex(isSuperCall);
      return [
        params,
        body.toSpliced(afterSuper, 0, ...parameterFields(node).map((field) => this.#storeParameter(field))),
      ];
    });
  }

  /** Reads a function's parameters and body, and works out which of their names come from outside. */
  #withNames(
    head: Omit<FunctionSyntax, 'params' | 'body' | 'hoisted' | 'free'>,
    read: () => [ArrayPattern, Statement[]],
  ): FunctionSyntax {
    const outer = [this.#used, this.#hoisted] as const;
    const [used, hoisted] = [new Set<string>(), new Set<string>()];
    [this.#used, this.#hoisted] = [used, hoisted];
    const [params, body] = read();
    [this.#used, this.#hoisted] = outer;

    // Names of inner blocks stay in the list. That is harmless: a thunk runs only when it is needed.
    const own = [
      ...namesIn(params),
      ...hoisted,
      ...body.flatMap((s) => (s.kind === 'declare' ? s.variables.flatMap((v) => namesIn(v.target)) : [])),
    ];
    for (const bound of [...own, ...(head.arrow ? [] : ['this', 'new.target']), head.name ?? '']) used.delete(bound);
    return { ...head, params, body, hoisted: [...hoisted], free: [...used] };
  }

  #storeParameter({ name }: ts.ParameterDeclaration): Statement {
    const at = locate(name);
    const target: Pattern = { kind: 'member', object: this.#name('this', at), key: this.#key(name), ...at };
    return { kind: 'evaluate', value: { kind: 'assign', target, value: this.#expression(name), ...at }, ...at };
  }

  #declared(list: ts.VariableDeclarationList, name: ts.Node): Pattern {
    const target = this.#pattern(name);
    if (keywordOf(list) === 'var') for (const each of namesIn(target)) this.#hoisted.add(each);
    return target;
  }

  #nested(node: FunctionNode): number {
    const index = this.indexOf(node);
    for (const name of this.functions[index]?.free ?? []) this.#used.add(name);
    return index;
  }

  #statements(nodes: readonly ts.Statement[]): Statement[] {
    return nodes.map((node) => this.#statement(node));
  }

  #statement(node: ts.Node): Statement {
    const at = locate(node);
    if (ts.isVariableStatement(node)) return this.#statement(node.declarationList);
    if (ts.isVariableDeclarationList(node)) {
      const variables = node.declarations.map((v) => ({
        target: this.#declared(node, v.name),
        value: this.#optional(v.initializer),
      }));
      const keyword = keywordOf(node);
      return keyword ? { kind: 'declare', keyword, variables, ...at } : unsupported(node);
    }
    if (ts.isExpressionStatement(node)) return { kind: 'evaluate', value: this.#expression(node.expression), ...at };
    if (ts.isReturnStatement(node)) return { kind: 'return', value: this.#optional(node.expression), ...at };
    if (ts.isThrowStatement(node)) return { kind: 'throw', value: this.#expression(node.expression), ...at };
    if (ts.isBlock(node)) return { kind: 'block', body: this.#statements(node.statements), ...at };
    if (ts.isIfStatement(node)) {
      const no = node.elseStatement && this.#statement(node.elseStatement);
      return {
        kind: 'if',
        test: this.#expression(node.expression),
        yes: this.#statement(node.thenStatement),
        no,
        ...at,
      };
    }
    if (ts.isSwitchStatement(node)) {
      const cases = node.caseBlock.clauses.map((clause) => ({
        test: ts.isCaseClause(clause) ? this.#expression(clause.expression) : undefined,
        body: this.#statements(clause.statements),
      }));
      return { kind: 'switch', value: this.#expression(node.expression), cases, ...at };
    }
    if (ts.isLabeledStatement(node))
      return { kind: 'labeled', label: node.label.text, body: this.#statement(node.statement), ...at };
    if (ts.isBreakStatement(node)) return { kind: 'break', label: node.label?.text, ...at };
    if (ts.isContinueStatement(node)) return { kind: 'continue', label: node.label?.text, ...at };
    if (ts.isFunctionDeclaration(node) && node.name && isCapturable(node)) {
      return { kind: 'declareFunction', name: node.name.text, index: this.#nested(node), ...at };
    }
    const isOverload = ts.isFunctionDeclaration(node) && !node.body;
    if (isOverload || ts.isEmptyStatement(node) || ts.isTypeAliasDeclaration(node) || ts.isInterfaceDeclaration(node)) {
      return { kind: 'block', body: [], ...at };
    }
    return this.#loop(node) ?? unsupported(node);
  }

  #loop(node: ts.Node): Statement | undefined {
    const at = locate(node);
    if (ts.isForOfStatement(node) || ts.isForInStatement(node)) {
      const { initializer } = node;
      const list = ts.isVariableDeclarationList(initializer) ? initializer : undefined;
      if (list && !keywordOf(list)) return unsupported(list);
      return {
        kind: 'forEach',
        keys: ts.isForInStatement(node),
        keyword: list && keywordOf(list),
        target: list ? this.#declared(list, list.declarations[0]?.name as ts.Node) : this.#pattern(initializer),
        over: this.#expression(node.expression),
        body: this.#statement(node.statement),
        ...at,
      };
    }
    if (ts.isForStatement(node)) {
      const first = node.initializer;
      const init: Statement | undefined =
        first &&
        (ts.isVariableDeclarationList(first)
          ? this.#statement(first)
          : { kind: 'evaluate', value: this.#expression(first), ...at });
      const [test, update] = [this.#optional(node.condition), this.#optional(node.incrementor)];
      return { kind: 'loop', init, test, update, body: this.#statement(node.statement), ...at };
    }
    if (ts.isWhileStatement(node) || ts.isDoStatement(node)) {
      const testLast = ts.isDoStatement(node) || undefined;
      return {
        kind: 'loop',
        test: this.#expression(node.expression),
        testLast,
        body: this.#statement(node.statement),
        ...at,
      };
    }
    return undefined;
  }

  #optional(node: ts.Node | undefined): Expression | undefined {
    return node && this.#expression(node);
  }

  #expression(node: ts.Node): Expression {
    const at = locate(node);
    if (ts.isIdentifier(node)) return this.#name(node.text, at);
    if (node.kind === Kind.ThisKeyword) return this.#name('this', at);
    if (node.kind === Kind.MetaProperty && this.text.startsWith('new', at.at[0])) return this.#name('new.target', at);
    if (ts.isPrivateIdentifier(node)) return this.#private(node);
    if (ts.isOmittedExpression(node)) return { kind: 'hole', ...at };
    if (isTransparent(node)) return this.#expression(node.expression);
    if (isLink(node)) {
      const value = this.#link(node);
      return node.flags & ts.NodeFlags.OptionalChain ? { kind: 'chain', value, ...at } : value;
    }
    if (ts.isBinaryExpression(node)) return this.#binary(node);
    if (ts.isConditionalExpression(node)) {
      return {
        kind: 'conditional',
        test: this.#expression(node.condition),
        yes: this.#expression(node.whenTrue),
        no: this.#expression(node.whenFalse),
        ...at,
      };
    }
    if (ts.isTemplateExpression(node)) {
      const text = (part: ts.Node & { text: string }): Expression => ({ kind: 'constant', value: part.text, ...at });
      const rest = node.templateSpans.flatMap((span) => [this.#expression(span.expression), text(span.literal)]);
      return { kind: 'template', parts: [text(node.head), ...rest], ...at };
    }
    if (ts.isObjectLiteralExpression(node))
      return { kind: 'object', properties: node.properties.map((p) => this.#property(p)), ...at };
    if (ts.isArrayLiteralExpression(node)) return { kind: 'array', items: this.#items(node.elements), ...at };
    if (ts.isNewExpression(node))
      return { kind: 'new', callee: this.#expression(node.expression), args: this.#items(node.arguments ?? []), ...at };
    if (isCapturable(node)) return { kind: 'function', index: this.#nested(node), ...at };
    return this.#unary(node) ?? literal(node) ?? unsupported(node);
  }

  #name(name: string, at: Located): Expression {
    if (name === 'arguments') return { kind: 'unsupported', what: '"arguments"', ...at };
    this.#used.add(name);
    return { kind: 'name', name, ...at };
  }

  #private(node: ts.PrivateIdentifier): Expression {
    const declares = (outer: ts.Node): boolean =>
      isClass(outer) && outer.members.some((member) => privateNameOf(member) === node.text);
    let owner: ts.Node | undefined = node.parent;
    while (owner && !declares(owner)) owner = owner.parent;
    return owner
      ? { kind: 'private', name: node.text, owner: this.#classNumber(owner), ...locate(node) }
      : unsupported(node);
  }

  #super(node: Link): Expression {
    const at = locate(node);
    const self = this.#name('this', at);
    // It is no variable of JavaScript's, so no thunk could read it.
    if (ts.isCallExpression(node))
      return {
        kind: 'call',
        callee: { ...self, kind: 'name', name: 'super' },
        args: this.#items(node.arguments),
        ...at,
      };
    let member: ts.Node = node;
    while (member.parent && !isClass(member.parent) && !partOf(member)) member = member.parent;
    if (!member.parent || !isClass(member.parent) || ts.isNonNullExpression(node)) return unsupported(node.expression);
    return { kind: 'superMember', key: this.#keyOf(node), owner: this.#classNumber(member.parent), ...at };
  }

  #keyOf(node: ts.PropertyAccessExpression | ts.ElementAccessExpression): Expression {
    return ts.isElementAccessExpression(node) ? this.#expression(node.argumentExpression) : this.#key(node.name);
  }

  /** One step of `a.b[c](d)!`. Steps of one optional chain share a single `chain` around them. */
  #link(node: Link): Expression {
    const at = locate(node);
    const inner = node.expression;
    if (inner.kind === Kind.SuperKeyword) return this.#super(node);
    const base =
      isLink(inner) && inner.flags & ts.NodeFlags.OptionalChain && node.flags & ts.NodeFlags.OptionalChain
        ? this.#link(inner)
        : this.#expression(inner);
    if (ts.isNonNullExpression(node)) return { kind: 'assertPresent', value: base, ...at };
    const optional = node.questionDotToken ? true : undefined;
    if (ts.isCallExpression(node))
      return { kind: 'call', callee: base, args: this.#items(node.arguments), optional, ...at };
    return { kind: 'member', object: base, key: this.#keyOf(node), optional, ...at };
  }

  #binary(node: ts.BinaryExpression): Expression {
    const at = locate(node);
    const { operatorToken: token } = node;
    const operator = this.text.slice(token.getStart(), token.end);
    if (token.kind >= Kind.FirstAssignment && token.kind <= Kind.LastAssignment) {
      return {
        kind: 'assign',
        operator: operator.slice(0, -1) || undefined,
        target: this.#pattern(node.left),
        value: this.#expression(node.right),
        ...at,
      };
    }
    return { kind: 'binary', operator, left: this.#expression(node.left), right: this.#expression(node.right), ...at };
  }

  #unary(node: ts.Node): Expression | undefined {
    const at = locate(node);
    if (ts.isTypeOfExpression(node) || ts.isVoidExpression(node) || ts.isDeleteExpression(node)) {
      const operator = ts.isTypeOfExpression(node) ? 'typeof' : ts.isVoidExpression(node) ? 'void' : 'delete';
      return { kind: 'unary', operator, value: this.#expression(node.expression), ...at };
    }
    if (!ts.isPrefixUnaryExpression(node) && !ts.isPostfixUnaryExpression(node)) return undefined;
    if (node.operator === Kind.PlusPlusToken || node.operator === Kind.MinusMinusToken) {
      const operator = node.operator === Kind.PlusPlusToken ? '+' : '-';
      return {
        kind: 'update',
        operator,
        prefix: ts.isPrefixUnaryExpression(node),
        target: this.#pattern(node.operand),
        ...at,
      };
    }
    return { kind: 'unary', operator: this.text.charAt(at.at[0]), value: this.#expression(node.operand), ...at };
  }

  #items(nodes: readonly ts.Node[]): (Expression | Spread)[] {
    return nodes.map((node) =>
      ts.isSpreadElement(node)
        ? { kind: 'spread', value: this.#expression(node.expression), ...locate(node) }
        : this.#expression(node),
    );
  }

  #property(node: ts.ObjectLiteralElementLike): Property {
    const at = locate(node);
    if (ts.isSpreadAssignment(node)) return { kind: 'spread', value: this.#expression(node.expression), ...at };
    const value = ts.isPropertyAssignment(node)
      ? node.initializer
      : ts.isShorthandPropertyAssignment(node)
        ? node.name
        : node;
    const [key, part] = [this.#key(node.name), partOf(node)];
    const isPrototype =
      ts.isPropertyAssignment(node) &&
      !ts.isComputedPropertyName(node.name) &&
      key.kind === 'constant' &&
      key.value === '__proto__';
    const kind = isPrototype ? 'prototype' : part === 'get' || part === 'set' ? part : 'property';
    return { kind, key, value: this.#expression(value), ...at };
  }

  #key(node: ts.Node): Expression {
    if (ts.isComputedPropertyName(node)) return this.#expression(node.expression);
    return ts.isIdentifier(node) ? { kind: 'constant', value: node.text, ...locate(node) } : this.#expression(node);
  }

  /** Reads both forms of a pattern: that of a declaration and that left of an assignment. */
  #pattern(node: ts.Node): Pattern {
    if (ts.isArrayBindingPattern(node) || ts.isArrayLiteralExpression(node))
      return this.#arrayPattern(node, node.elements);
    if (ts.isObjectBindingPattern(node) || ts.isObjectLiteralExpression(node)) {
      const members: readonly ts.Node[] = ts.isObjectBindingPattern(node) ? node.elements : node.properties;
      const rest = members.map(restTarget).find(Boolean);
      const properties = members
        .filter((member) => !restTarget(member))
        .map((member) => {
          const { propertyName, name } = member as ts.BindingElement;
          return {
            key: this.#key(propertyName ?? (name as ts.Node)),
            ...this.#binding(ts.isPropertyAssignment(member) ? member.initializer : member),
          };
        });
      return { kind: 'objectPattern', properties, rest: rest && this.#pattern(rest), ...locate(node) };
    }
    const target = this.#expression(ts.isNonNullExpression(node) ? node.expression : node);
    if (target.kind === 'superMember') return unsupported((node as Link).expression);
    return target.kind === 'name' || target.kind === 'member' || target.kind === 'unsupported'
      ? target
      : unsupported(node);
  }

  #arrayPattern(node: ts.Node, members: readonly ts.Node[]): ArrayPattern {
    const rest = members.map(restTarget).find(Boolean);
    const isHole = (member: ts.Node): boolean =>
      ts.isOmittedExpression(member) || (ts.isBindingElement(member) && !member.name);
    const items = members
      .filter((member) => !restTarget(member))
      .map((member) => (isHole(member) ? null : this.#binding(member)));
    return { kind: 'arrayPattern', items, rest: rest && this.#pattern(rest), ...locate(node) };
  }

  #binding(node: ts.Node): Binding {
    const [target, fallback] =
      ts.isBindingElement(node) || ts.isParameterDeclaration(node)
        ? [node.name, node.initializer]
        : ts.isShorthandPropertyAssignment(node)
          ? [node.name, node.objectAssignmentInitializer]
          : ts.isBinaryExpression(node)
            ? [node.left, node.right]
            : [node];
    return { target: this.#pattern(target as ts.Node), fallback: this.#optional(fallback) };
  }
}

function isSuperCall(statement: Statement): boolean {
  const callee = statement.kind === 'evaluate' && statement.value.kind === 'call' ? statement.value.callee : undefined;
  return callee?.kind === 'name' && callee.name === 'super';
}
