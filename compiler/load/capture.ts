import MagicString from 'magic-string';
import * as ts from 'typescript/ast';
import { CAPTURE_KEY } from '../capture/captured.ts';
import type { ModuleSyntax } from '../capture/syntax.ts';
import { CallSiteReader } from './call-sites.ts';
import { type FunctionNode, isCapturable, SyntaxReader } from './syntax-reader.ts';
import { typeScript } from './typescript.ts';

/**
 * The helpers are function declarations, so they are hoisted and import nothing. They use only
 * `globalThis`, since a module may have a `Symbol` or an `Object` of its own.
 */
const HELPERS = `
function __etlc(fn, index, free, name) {
  const { Object, Symbol } = globalThis;
  if (name) Object.defineProperty(fn, 'name', { value: name });
  return Object.defineProperty(fn, Symbol.for('${CAPTURE_KEY}'), { value: [__etlcSyntax, index, free], configurable: true });
}
function __etlcMethods(owner, methods) {
  for (const [key, index, free] of methods) __etlc(owner[key], index, free);
  return owner;
}
function __etlcAt(callee, index) {
  globalThis[globalThis.Symbol.for('etlc.lastCall')] = { callee, module: __etlcSyntax, index };
  return [];
}`;

/**
 * Rewrites a module so that each function carries its syntax and its free variables, and each call
 * to etlc its place. No line moves. Gives nothing if there is nothing to capture.
 */
export function capture(file: string, text: string): { edits: MagicString; footer: string } | undefined {
  const parsed = typeScript().createSourceFile(file, text);
  try {
    const edits = new MagicString(text);
    const reader = new SyntaxReader(text);
    const sites = new CallSiteReader(parsed.sourceFile);
    instrument(parsed.sourceFile, edits, reader, sites);
    if (!edits.hasChanged()) return undefined;
    const syntax: ModuleSyntax = { file, text, functions: reader.functions, calls: sites.calls };
    // The footer is plain JavaScript, and long, so it is added after the types are stripped.
    return {
      edits,
      footer: `${HELPERS}\nfunction __etlcSyntax() { return ${JSON.stringify(JSON.stringify(syntax))}; }\n`,
    };
  } finally {
    parsed.dispose();
  }
}

function instrument(root: ts.SourceFile, edits: MagicString, reader: SyntaxReader, sites: CallSiteReader): void {
  const describe = (node: FunctionNode): string => {
    const index = reader.indexOf(node);
    return `${index}, [${reader.functions[index]?.free.map((name) => `() => ${name}`).join(', ')}]`;
  };
  const listMethods = (members: readonly ts.Node[]): string =>
    members
      .flatMap((member) => {
        const named =
          ts.isMethodDeclaration(member) && (ts.isIdentifier(member.name) || ts.isStringLiteral(member.name));
        return named && isCapturable(member)
          ? `[${JSON.stringify((member.name as ts.Identifier).text)}, ${describe(member)}]`
          : [];
      })
      .join(', ');

  // Children come first, so that the text added for a parent lands outside theirs.
  const visit = (node: ts.Node): void => {
    node.forEachChild(visit);
    if (ts.isCallExpression(node)) {
      const site = sites.read(node);
      const last = node.arguments.at(-1);
      // An empty spread runs after all other arguments, just before the call, and adds nothing.
      if (site)
        edits.appendLeft(last?.end ?? node.end - 1, `${last ? ', ' : ''}...__etlcAt('${site.callee}', ${site.index})`);
    } else if (ts.isFunctionDeclaration(node) && isCapturable(node)) {
      if (!node.name) edits.appendLeft(node.parameters.pos - 1 - typeParametersLength(node), ' __etlcDefault');
      edits.appendLeft(hoistingPoint(node), `;__etlc(${node.name?.text ?? '__etlcDefault'}, ${describe(node)});`);
    } else if ((ts.isArrowFunction(node) || ts.isFunctionExpression(node)) && isCapturable(node)) {
      edits.prependRight(node.getStart(), '(__etlc(');
      edits.appendLeft(node.end, `, ${describe(node)}${inferredName(node)}))`);
    } else if (ts.isObjectLiteralExpression(node)) {
      // A later spread could put another function under a method's name.
      const methods = listMethods(node.properties.slice(node.properties.findLastIndex(ts.isSpreadAssignment) + 1));
      if (methods) edits.prependRight(node.getStart(), '__etlcMethods(').appendLeft(node.end, `, [${methods}])`);
    } else if (ts.isClassDeclaration(node) || ts.isClassExpression(node)) {
      const isStatic = (member: ts.Node): boolean =>
        Boolean((member as ts.MethodDeclaration).modifiers?.some((m) => m.kind === ts.SyntaxKind.StaticKeyword));
      const [statics, others] = [
        listMethods(node.members.filter(isStatic)),
        listMethods(node.members.filter((member) => !isStatic(member))),
      ];
      if (statics || others)
        edits.appendLeft(
          node.members.pos,
          `static { __etlcMethods(this, [${statics}]); __etlcMethods(this.prototype, [${others}]); }`,
        );
    }
  };
  visit(root);
}

function typeParametersLength(node: ts.FunctionDeclaration): number {
  return node.typeParameters ? node.parameters.pos - node.typeParameters.pos : 0;
}

/** A declared function can be used from the start of its block, so it is captured there. */
function hoistingPoint(node: ts.FunctionDeclaration): number {
  const { statements } = node.parent as Partial<ts.Block>;
  const first = statements?.find((s) => !(ts.isExpressionStatement(s) && ts.isStringLiteral(s.expression)));
  return first ? first.getStart() : node.end;
}

/** Wrapping a function hides it from JavaScript's naming of `const f = () => …`. */
function inferredName(node: ts.ArrowFunction | ts.FunctionExpression): string {
  const { parent } = node;
  if (ts.isFunctionExpression(node) && node.name) return '';
  const named = ts.isVariableDeclaration(parent) || ts.isPropertyAssignment(parent) || ts.isPropertyDeclaration(parent);
  return named && ts.isIdentifier(parent.name) ? `, ${JSON.stringify(parent.name.text)}` : '';
}
