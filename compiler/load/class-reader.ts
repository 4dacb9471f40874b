import * as ts from 'typescript/ast';
import type { ClassSyntax, PrivateSyntax } from '../capture/syntax.ts';
import { type ClassNode, type FunctionNode, hasModifier, isCapturable, partOf } from './syntax-nodes.ts';

const { SyntaxKind: Kind } = ts;

/** A field of each instance. A parameter such as `private rate` declares one too. */
export type FieldNode = ts.PropertyDeclaration | ts.ParameterDeclaration;

interface FunctionReader {
  indexOf(node: FunctionNode): number;
  indexOfFields(owner: ClassNode, fields: readonly FieldNode[]): number;
}

export const isStatic = (member: ts.Node): boolean => hasModifier(member, Kind.StaticKeyword);

export function privateNameOf(member: ts.Node): string | undefined {
  const { name } = member as Partial<ts.PropertyDeclaration>;
  return name && ts.isPrivateIdentifier(name) ? name.text : undefined;
}

export function parameterFields(node: FunctionNode): ts.ParameterDeclaration[] {
  return node.parameters.filter(({ modifiers }) => modifiers?.some(({ kind }) => kind !== Kind.Decorator));
}

export function readClass(node: ClassNode, reader: FunctionReader): ClassSyntax {
  const construct = node.members.find((member) => member.kind === Kind.Constructor && isCapturable(member)) as
    | FunctionNode
    | undefined;
  const declared = node.members
    .filter(ts.isPropertyDeclaration)
    .filter(
      (field) =>
        ![Kind.StaticKeyword, Kind.DeclareKeyword, Kind.AbstractKeyword].some((kind) => hasModifier(field, kind)),
    );
  const privates = new Map<string, PrivateSyntax>();
  for (const member of node.members) {
    const [name, part] = [privateNameOf(member), partOf(member)];
    const code = part && isCapturable(member) ? { [part]: reader.indexOf(member) } : {};
    if (name) privates.set(name, { ...privates.get(name), name, isStatic: isStatic(member), ...code });
  }
  return {
    isDerived: node.heritageClauses?.some(({ token }) => token === Kind.ExtendsKeyword) ?? false,
    construct: construct && reader.indexOf(construct),
    fields: reader.indexOfFields(node, [...(construct ? parameterFields(construct) : []), ...declared]),
    privates: [...privates.values()],
    unsupported: unsupportedIn(node, declared),
  };
}

function unsupportedIn(node: ClassNode, fields: readonly ts.PropertyDeclaration[]): string | undefined {
  if ([node, ...node.members].some((part) => hasModifier(part, Kind.Decorator))) return 'a decorator';
  if (fields.some((field) => hasModifier(field, Kind.AccessorKeyword))) return 'a field marked accessor';
  if (fields.some(({ name }) => ts.isComputedPropertyName(name))) return 'a field with a computed name';
  const isUnseen = (member: ts.Node): boolean =>
    Boolean(privateNameOf(member) && (member as ts.MethodDeclaration).body) && !isCapturable(member);
  return node.members.some(isUnseen) ? 'a private method that is async or a generator' : undefined;
}
