// Writes a record into a module, changing as little as the source demands.

import {
  type CallExpression,
  IndentationText,
  Node,
  type ObjectLiteralExpression,
  Project,
  type PropertyAssignment,
  QuoteKind,
  type SourceFile,
  SyntaxKind,
  VariableDeclarationKind,
} from 'ts-morph';
import { failure, type Place } from '../../../compiler/entry/errors.ts';
import { typeNamed } from '../../../compiler/entry/pipelines.ts';
import { isNumeric, isWhole, maxOf, placesOf } from '../../../compiler/entry/plans.ts';
import type { DataType, NamedField } from '../../../dsl/data-type.ts';
import { columnName } from '../../../dsl/data-type.ts';
import { matchNames } from '../../files/match-names.ts';
import { fieldCode, keyCode, recordCode, typeCode } from './field-code.ts';

interface Update {
  readonly name: string;
  readonly fields: readonly NamedField[];
  /** Whether a nullable field is known to hold nulls. A table's columns merely may. */
  readonly knowsNulls: boolean;
  /** Whether its values are text, which any field of text can read. */
  readonly isText: boolean;
  /** The call whose first argument is the record, if that has no name. */
  readonly call?: Place | undefined;
}

/** Gives the module's new text, and a line for each change. */
export function updateRecord(file: string, text: string, update: Update): { text: string; changes: string[] } {
  const project = new Project({
    useInMemoryFileSystem: true,
    skipLoadingLibFiles: true,
    manipulationSettings: { indentationText: IndentationText.TwoSpaces, quoteKind: QuoteKind.Single },
  });
  const source = project.createSourceFile('module.ts', text.replaceAll('\r\n', '\n'));
  const { name, fields } = update;
  const declaration = source.getVariableDeclaration(name) ?? update.call;
  const written = update.call
    ? firstArgument(source, update.call)
    : source.getVariableDeclaration(name)?.getInitializer();
  const changes = declaration
    ? merge(literalOf(written, file, update.call ? 'the query’s record' : name), update)
    : [`added the record ${name}`];
  if (!declaration) {
    importNames(source);
    // Above the code that is to use it.
    const at = (source.getImportDeclarations().at(-1)?.getChildIndex() ?? -1) + 1;
    source
      .insertVariableStatement(at, {
        isExported: true,
        declarationKind: VariableDeclarationKind.Const,
        declarations: [{ name, initializer: recordCode(fields) }],
      })
      .formatText({ indentSize: 2 });
  }
  const result = (text.startsWith('\uFEFF') ? '\uFEFF' : '') + source.getFullText();
  return {
    text: changes.length === 0 ? text : text.includes('\r\n') ? result.replaceAll('\n', '\r\n') : result,
    changes,
  };
}

function firstArgument(source: SourceFile, { line, column }: Place): Node | undefined {
  const callee = source.getDescendantAtPos(source.compilerNode.getPositionOfLineAndCharacter(line - 1, column - 1));
  return callee?.getFirstAncestorByKind(SyntaxKind.CallExpression)?.getArguments()[0];
}

function importNames(source: SourceFile): void {
  const imports = source
    .getImportDeclarations()
    .filter((each) => each.getModuleSpecifierValue() === 'etlc' && !each.isTypeOnly() && !each.getNamespaceImport());
  const missing = ['record', 't'].filter(
    (name) => !imports.some((each) => each.getNamedImports().some((named) => named.getText() === name)),
  );
  (imports[0] ?? source.addImportDeclaration({ moduleSpecifier: 'etlc' })).addNamedImports(missing);
}

function literalOf(initializer: Node | undefined, file: string, name: string): ObjectLiteralExpression {
  const call = initializer?.asKind(SyntaxKind.CallExpression);
  const literal =
    call?.getExpression().getText() === 'record'
      ? call.getArguments()[0]?.asKind(SyntaxKind.ObjectLiteralExpression)
      : undefined;
  if (literal?.getProperties().every((property) => Node.isPropertyAssignment(property))) return literal;
  throw failure(
    'usage',
    `In ${file}, ${name} is not a plain record({ name: t.… }), so it cannot be updated safely.`,
    'Pull it under another name with --name, and merge the two by hand.',
  );
}

/** The calls of a field, from `t.string()` outward, by name. */
function chainOf(property: PropertyAssignment): Map<string, CallExpression> {
  const calls: [string, CallExpression][] = [];
  for (let node = property.getInitializer() as Node | undefined; Node.isCallExpression(node); ) {
    const access = node.getExpression().asKind(SyntaxKind.PropertyAccessExpression);
    if (access) calls.unshift([access.getExpression().getText() === 't' ? 'type' : access.getName(), node]);
    node = access?.getExpression();
  }
  return new Map(calls);
}

const textOf = (node: Node | undefined): string | undefined =>
  Node.isStringLiteral(node) || Node.isNoSubstitutionTemplateLiteral(node) ? node.getLiteralText() : undefined;

function merge(literal: ObjectLiteralExpression, update: Update): string[] {
  const { fields, knowsNulls } = update;
  const own = (literal.getProperties() as PropertyAssignment[]).map((property) => ({
    property,
    name: textOf(property.getNameNode()) ?? property.getName(),
    column: textOf(chainOf(property).get('column')?.getArguments()[0]),
    type: { kind: 'null', nullable: true } as const,
  }));
  const matched = matchNames(own, fields.map(columnName));
  const changes: string[] = [];
  for (const each of own) {
    const { property, name } = each;
    const field = fields[matched.get(each)?.[0] ?? -1];
    const chain = chainOf(property);
    const base = chain.get('type');
    if (!field) {
      if (!chain.has('default')) changes.push(`removed ${name}, which the source no longer has`);
      continue;
    }
    if (!base) continue;
    const [members] = base.getArguments();
    const needsNull = knowsNulls && field.type.nullable && !chain.has('nullable') && !chain.has('default');
    if (
      field.type.kind === 'struct' &&
      Node.isObjectLiteralExpression(members) &&
      members.getProperties().every((member) => Node.isPropertyAssignment(member))
    )
      changes.push(
        ...merge(members, { ...update, fields: field.type.fields }).map((change) => `in ${name}, ${change}`),
      );
    const isFit = canRead(base.getText(), field.type, update.isText);
    if (!isFit) changes.push(`changed ${name} from ${base.getText()} to ${typeCode(field.type)}`);
    if (needsNull) changes.push(`made ${name} nullable`);
    if (!isFit || needsNull)
      base.replaceWithText((isFit ? base.getText() : typeCode(field.type)) + (needsNull ? '.nullable()' : ''));
  }
  const taken = new Set([...matched.values()].map(([at]) => at));
  const added = fields.filter((_, at) => !taken.has(at));
  const gone = own.filter((each) => !matched.has(each) && !chainOf(each.property).has('default'));
  rewrite(
    literal,
    gone.map(({ property }) => property),
    added,
  );
  return [...changes, ...added.map(({ name }) => `added ${name}`)];
}

/** By its text, since ts-morph's own insertion and removal move or drop the comments beside a field. */
function rewrite(
  literal: ObjectLiteralExpression,
  gone: readonly PropertyAssignment[],
  added: readonly NamedField[],
): void {
  if (gone.length + added.length === 0) return;
  const start = literal.getStart();
  const last = literal.getProperties().at(-1);
  const edits = gone.map(
    (property) =>
      [
        property.getStart(),
        property.getNextSiblingIfKind(SyntaxKind.CommaToken)?.getEnd() ?? property.getEnd(),
        '\0',
      ] as const,
  );
  const lacksComma =
    last &&
    !gone.includes(last as PropertyAssignment) &&
    !last.getNextSiblingIfKind(SyntaxKind.CommaToken) &&
    added.length > 0;
  let text = literal.getText();
  for (const [from, to, insert] of [
    ...edits,
    ...(lacksComma ? [[last.getEnd(), last.getEnd(), ','] as const] : []),
  ].sort((a, b) => b[0] - a[0]))
    text = text.slice(0, from - start) + insert + text.slice(to - start);
  const lines = added.map((field) => `${keyCode(field.name)}: ${fieldCode(field)},`);
  const [, body = '', margin] =
    /^([\s\S]*?)(?:\n([ \t]*)| *)\}$/.exec(text.replace(/\n[ \t]*\0[ \t]*(?=\n)/g, '').replace(/\0 */g, '')) ?? [];
  const indent = /\n([ \t]+)\S/.exec(literal.getText())?.[1] ?? `${margin}  `;
  const whole =
    margin === undefined
      ? `${[body, ...lines].join(' ').replace(/,$/, '')} }`
      : `${[body, ...lines].join(`\n${indent}`)}\n${margin}}`;
  literal.replaceWithText(whole.replaceAll(`\n${literal.getIndentationText()}`, '\n'));
}

/** A type that the user chose stays, if it can hold what the source has. */
function canRead(code: string, found: DataType, isText: boolean): boolean {
  const [, kind = '', args = ''] = /^t\s*\.(\w+)\(([\s\S]*)\)$/.exec(code) ?? [];
  if (kind === 'map') return found.kind === 'map' || (isText && found.kind === 'struct');
  if (kind === 'array' || kind === 'struct') return kind === found.kind;
  if (kind === 'string' || kind === 'enum')
    return found.kind === 'string' || found.kind === 'binary' || isText || isWhole(found) || found.kind === 'date';
  const declared = typeNamed(kind === 'decimal' ? `decimal(${args})` : kind);
  if (!declared || declared.kind === found.kind)
    return declared?.kind !== 'decimal' || isText || (placesOf(found) ?? 0) <= declared.scale;
  // A file's digits decide, and inference knows only that there are more than money has.
  if (isNumeric(declared) && isNumeric(found))
    return (
      declared.kind === 'double' ||
      (declared.kind === 'decimal'
        ? isText || (placesOf(found) ?? Infinity) <= declared.scale
        : isWhole(found) && maxOf(found) <= maxOf(declared))
    );
  return (
    (declared.kind === 'timestamp' && found.kind === 'date') ||
    (isText && declared.kind === 'boolean' && found.kind === 'int')
  );
}
