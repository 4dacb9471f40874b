import MagicString from 'magic-string';
import * as ts from 'typescript/ast';
import { CAPTURE_KEY } from '../capture/captured.ts';
import { CLASS_KEY } from '../capture/captured-class.ts';
import type { ClassSyntax, ModuleSyntax } from '../capture/syntax.ts';
import { CallSiteReader } from './call-sites.ts';
import { isStatic } from './class-reader.ts';
import type { ClassNode, FunctionNode, MemberFunction } from './syntax-nodes.ts';
import { inferredNameOf, isCapturable, isClass, partOf } from './syntax-nodes.ts';
import { SyntaxReader } from './syntax-reader.ts';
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
  for (const [key, part, index, free] of methods) {
    const fn = globalThis.Object.getOwnPropertyDescriptor(owner, key)?.[part];
    if (typeof fn === 'function') __etlc(fn, index, free);
  }
  return owner;
}
function __etlcClass(Class, index, free, access) {
  const { Object, Symbol } = globalThis;
  Object.defineProperty(Class, Symbol.for('${CLASS_KEY}'), { value: [__etlcSyntax, index, free, access] });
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
    const syntax: ModuleSyntax = {
      file,
      text,
      functions: reader.functions,
      classes: reader.classes,
      calls: sites.calls,
    };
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
  const thunks = (index: number): string =>
    `[${reader.functions[index]?.free.map((name) => `() => ${name}`).join(', ')}]`;
  const describe = (node: FunctionNode): string => `${reader.indexOf(node)}, ${thunks(reader.indexOf(node))}`;
  const listMethods = (members: readonly ts.Node[]): string =>
    members
      .flatMap((member) => {
        const [{ name }, part] = [member as MemberFunction, partOf(member)];
        return part && (ts.isIdentifier(name) || ts.isStringLiteral(name)) && isCapturable(member)
          ? `[${JSON.stringify(name.text)}, '${part}', ${describe(member)}]`
          : [];
      })
      .join(', ');
  const describeClass = (node: ClassNode): string => {
    const index = reader.indexOfClass(node);
    const { construct, fields, privates } = reader.classes[index] as ClassSyntax;
    const free = [construct, fields, ...privates.flatMap(({ value, get, set }) => [value, get, set])].flatMap((own) =>
      own === undefined ? [] : `${own}: ${thunks(own)}`,
    );
    // A bundler warns of any code that reads a lone setter, or writes a method.
    const access = privates.map(({ name, value, get, set }) => {
      const isField = (value ?? get ?? set) === undefined;
      const read = isField || (value ?? get) !== undefined ? `(o) => o.${name}` : '';
      return `[(o) => ${name} in o, ${read}, ${isField || set !== undefined ? `(o, v) => { o.${name} = v; }` : ''}]`;
    });
    return `${index}, { ${free.join(', ')} }, [${access.join(', ')}]`;
  };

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
      // Wrapping a function hides it from JavaScript's own naming.
      const name = inferredNameOf(node);
      edits.appendLeft(node.end, `, ${describe(node)}${name ? `, ${JSON.stringify(name)}` : ''}))`);
    } else if (ts.isObjectLiteralExpression(node)) {
      // A later spread could put another function under a method's name.
      const methods = listMethods(node.properties.slice(node.properties.findLastIndex(ts.isSpreadAssignment) + 1));
      if (methods) edits.prependRight(node.getStart(), '__etlcMethods(').appendLeft(node.end, `, [${methods}])`);
    } else if (isClass(node) && !(node.flags & ts.NodeFlags.Ambient)) {
      const [statics, others] = [
        listMethods(node.members.filter(isStatic)),
        listMethods(node.members.filter((member) => !isStatic(member))),
      ];
      edits.appendLeft(
        node.members.pos,
        `static { __etlcClass(this, ${describeClass(node)}); __etlcMethods(this, [${statics}]); __etlcMethods(this.prototype, [${others}]); }`,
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
