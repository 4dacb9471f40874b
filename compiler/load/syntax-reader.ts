import * as ts from 'typescript/ast';
import type {
  ArrayPattern,
  Binding,
  Expression,
  FunctionSyntax,
  Located,
  Pattern,
  Property,
  Spread,
  Statement,
  Unsupported,
} from '../capture/syntax.ts';

const { SyntaxKind: Kind } = ts;

export type FunctionNode = ts.ArrowFunction | ts.FunctionExpression | ts.FunctionDeclaration | ts.MethodDeclaration;

const UNSUPPORTED_NAMES = new Map<ts.SyntaxKind, string>([
  [Kind.TryStatement, 'try and catch'],
  [Kind.ClassDeclaration, 'a class declared in a function'],
  [Kind.ClassExpression, 'a class declared in a function'],
  [Kind.TaggedTemplateExpression, 'a tagged template'],
  [Kind.GetAccessor, 'a getter'],
  [Kind.SetAccessor, 'a setter'],
]);

/** Async functions and generators have no meaning in SQL, so they are not captured. */
export function isCapturable(node: ts.Node): node is FunctionNode {
  if (
    !(
      ts.isArrowFunction(node) ||
      ts.isFunctionExpression(node) ||
      ts.isFunctionDeclaration(node) ||
      ts.isMethodDeclaration(node)
    )
  )
    return false;
  return (
    Boolean(node.body) &&
    !node.asteriskToken &&
    !node.modifiers?.some((modifier) => modifier.kind === Kind.AsyncKeyword)
  );
}

export function locate(node: ts.Node): Located {
  return { at: [node.getStart(), node.end] };
}

/** Turns the functions of one TypeScript file into the evaluator's syntax. */
export class SyntaxReader {
  readonly functions: FunctionSyntax[] = [];
  readonly #indexes = new Map<ts.Node, number>();
  /** The names read so far by the function being converted. */
  #used = new Set<string>();

  constructor(private readonly text: string) {}

  indexOf(node: FunctionNode): number {
    const index = this.#indexes.get(node) ?? this.functions.push(this.#function(node)) - 1;
    this.#indexes.set(node, index);
    return index;
  }

  #function(node: FunctionNode): FunctionSyntax {
    const outer = this.#used;
    const used = new Set<string>();
    this.#used = used;
    const parameters = node.parameters.filter(({ name }) => !(ts.isIdentifier(name) && name.text === 'this'));
    const params = this.#arrayPattern(node, parameters);
    const code = node.body as ts.Block | ts.Expression;
    const body: Statement[] = ts.isBlock(code)
      ? this.#statements(code.statements)
      : [{ kind: 'return', value: this.#expression(code), ...locate(code) }];
    this.#used = outer;

    // Names of inner blocks stay in the list. That is harmless: a thunk runs only when it is needed.
    const arrow = ts.isArrowFunction(node);
    const name = ts.isFunctionExpression(node) ? node.name?.text : undefined;
    const own = [
      ...namesIn(params),
      ...body.flatMap((s) => (s.kind === 'declare' ? s.variables.flatMap((v) => namesIn(v.target)) : [])),
    ];
    for (const bound of [...own, ...(arrow ? [] : ['this']), ...(name ? [name] : [])]) used.delete(bound);
    return { ...locate(node), ...(name ? { name } : {}), arrow, params, body, free: [...used] };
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
        target: this.#pattern(v.name),
        value: this.#optional(v.initializer),
      }));
      return { kind: 'declare', hoisted: !(node.flags & ts.NodeFlags.BlockScoped), variables, ...at };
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
      const declared = ts.isVariableDeclarationList(initializer) ? initializer.declarations[0]?.name : undefined;
      const [target, over] = [this.#pattern(declared ?? initializer), this.#expression(node.expression)];
      return {
        kind: 'forEach',
        keys: ts.isForInStatement(node),
        declares: Boolean(declared),
        target,
        over,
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

  /** One step of `a.b[c](d)!`. Steps of one optional chain share a single `chain` around them. */
  #link(node: Link): Expression {
    const at = locate(node);
    const inner = node.expression;
    const base =
      isLink(inner) && inner.flags & ts.NodeFlags.OptionalChain && node.flags & ts.NodeFlags.OptionalChain
        ? this.#link(inner)
        : this.#expression(inner);
    if (ts.isNonNullExpression(node)) return { kind: 'assertPresent', value: base, ...at };
    const optional = node.questionDotToken ? true : undefined;
    if (ts.isCallExpression(node))
      return { kind: 'call', callee: base, args: this.#items(node.arguments), optional, ...at };
    const key = ts.isElementAccessExpression(node) ? this.#expression(node.argumentExpression) : this.#key(node.name);
    return { kind: 'member', object: base, key, optional, ...at };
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
    return { kind: 'property', key: this.#key(node.name), value: this.#expression(value), ...at };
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
    return target.kind === 'name' || target.kind === 'member' ? target : unsupported(node);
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

type Link = ts.PropertyAccessExpression | ts.ElementAccessExpression | ts.CallExpression | ts.NonNullExpression;

function isLink(node: ts.Node): node is Link {
  return (
    ts.isPropertyAccessExpression(node) ||
    ts.isElementAccessExpression(node) ||
    ts.isCallExpression(node) ||
    ts.isNonNullExpression(node)
  );
}

function isTransparent(node: ts.Node): node is ts.Node & { expression: ts.Node } {
  return (
    ts.isParenthesizedExpression(node) ||
    ts.isAsExpression(node) ||
    ts.isSatisfiesExpression(node) ||
    ts.isTypeAssertion(node) ||
    ts.isExpressionWithTypeArguments(node)
  );
}

function restTarget(node: ts.Node): ts.Node | undefined {
  if (ts.isSpreadElement(node) || ts.isSpreadAssignment(node)) return node.expression;
  return (ts.isBindingElement(node) || ts.isParameterDeclaration(node)) && node.dotDotDotToken ? node.name : undefined;
}

function literal(node: ts.Node): Expression | undefined {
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

function unsupported(node: ts.Node): Unsupported {
  const isFunction = ts.isArrowFunction(node) || ts.isFunctionExpression(node) || ts.isFunctionDeclaration(node);
  return {
    kind: 'unsupported',
    what: UNSUPPORTED_NAMES.get(node.kind) ?? (isFunction ? 'an async function or a generator' : 'this syntax'),
    ...locate(node),
  };
}

function namesIn(pattern: Pattern): string[] {
  if (pattern.kind === 'name') return [pattern.name];
  if (pattern.kind !== 'arrayPattern' && pattern.kind !== 'objectPattern') return [];
  const bindings = pattern.kind === 'arrayPattern' ? pattern.items : pattern.properties;
  return [
    ...bindings.flatMap((binding) => (binding ? namesIn(binding.target) : [])),
    ...(pattern.rest ? namesIn(pattern.rest) : []),
  ];
}
