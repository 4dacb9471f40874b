import type * as es from 'oxc-parser';
import type { CallSyntax } from '../capture/syntax.ts';
import type { Node } from '../capture/syntax-tree.ts';
import { bareNode, locate, partOf } from '../capture/syntax-tree.ts';

/** The names in etlc's API whose calls get a place. Any other call of such a name is unharmed. */
const API_NAMES = new Set(
  `record extend pick omit default decimal enum array struct job filter mapping transform joiner andThen
   fromCsv fromParquet fromJson fromExcel fromText fromTable fromRows fromIterable recordOf toParquet toCsv toExcel toJson toTable toView fromJob
   pipe map add select drop rename describe dropNulls distinct sort limit join groupBy rollup groupingSets aggregate into fromSql
   flatMap cast as top window union subtract intersect delta pivot unpivot cache broadcast repartition engineFunction nodeFunction expect expectUnique expectReferences expectAggregate metrics iterate transformation pageRank connectedComponents`.split(
    /\s+/,
  ),
);

const MOST_WORDS = 400;

/** Finds the calls in one file that may be calls to etlc. */
export class CallSiteReader {
  readonly calls: CallSyntax[] = [];
  readonly #importedAs = new Map<string, string>();

  constructor({ body }: es.Program) {
    for (const statement of body)
      for (const specifier of statement.type === 'ImportDeclaration' ? statement.specifiers : [])
        if (specifier.type === 'ImportSpecifier' && specifier.imported.type === 'Identifier')
          this.#importedAs.set(specifier.local.name, specifier.imported.name);
  }

  read(call: es.CallExpression): { callee: string; index: number } | undefined {
    const name = call.callee.type === 'MemberExpression' && !call.callee.computed ? call.callee.property : call.callee;
    if (name.type !== 'Identifier') return undefined;
    const callee = (name === call.callee ? this.#importedAs.get(name.name) : undefined) ?? name.name;
    if (!API_NAMES.has(callee)) return undefined;
    const words = call.arguments.flatMap(wordsIn).slice(0, MOST_WORDS);
    return { callee, index: this.calls.push({ ...locate(name), words }) - 1 };
  }
}

function wordsIn(given: Node | null): CallSyntax['words'][number][] {
  const node = given && bareNode(given);
  if (node?.type === 'Literal' && typeof node.value === 'string') return [[node.value, node.start, node.end]];
  if (node?.type === 'ArrayExpression') return node.elements.flatMap(wordsIn);
  if (node?.type !== 'ObjectExpression') return [];
  return node.properties.flatMap((property) => {
    if (property.type !== 'Property' || property.shorthand || partOf(property)) return [];
    const { key, value, computed } = property;
    return [
      ...(computed ? [] : key.type === 'Identifier' ? [[key.name, key.start, key.end] as const] : wordsIn(key)),
      ...wordsIn(value),
    ];
  });
}
