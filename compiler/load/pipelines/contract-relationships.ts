// The foreign keys of a contract's object.

import type { Span } from '../../diagnostics/place.ts';
import type { Section } from '../../params/setting.ts';
import { type ContractColumn, columnsOf, ownersOf } from './contract-schema.ts';

export interface Relationship {
  /** The object that it leads to. */
  readonly object: Section;
  /** For each own column, that object's. */
  readonly on: readonly (readonly [own: string, other: ContractColumn])[];
  readonly span: Span | undefined;
}

/** `unchecked` names those that lead into another contract, or to rows that cannot be found. */
export function relationshipsOf(
  contract: Section,
  object: Section,
  columns: readonly ContractColumn[],
  isFindable: (other: Section) => boolean,
): { relationships: Relationship[]; unchecked: string[] } {
  const objects = contract.sections('schema', 'An object of the schema');
  const [relationships, unchecked]: [Relationship[], string[]] = [[], []];
  for (const [owner, column] of ownersOf(object, columns))
    for (const link of owner.sections('relationships', 'A relationship')) {
      const references = (key: string): string[] =>
        link.get(key)?.kind === 'list' ? link.texts(key) : [link.required(key)];
      if (references('to').some((reference) => /^[^#]+#/.test(reference))) {
        unchecked.push(`the relationship of ${owner.text('name')} to another contract`);
        continue;
      }
      const [from, to] = [
        column === undefined ? references('from').map((each) => find(each, objects, link).column.field.name) : [column],
        references('to').map((each) => find(each, objects, link)),
      ];
      // A property may lead to several objects, each by itself.
      const groups = column === undefined ? [to] : to.map((one) => [one]);
      for (const group of groups) {
        if (group.length !== from.length || group.some((end) => end.object !== group[0]?.object))
          throw link.refuse(
            'The two ends of this relationship do not match.',
            'Give as many properties under to as under from, all of one object.',
          );
        if (!isFindable(group[0]?.object as Section)) {
          unchecked.push(`the relationship of ${owner.text('name')}, since the server's path has no {object}`);
          continue;
        }
        relationships.push({
          object: group[0]?.object as Section,
          on: group.map((end, at) => [from[at] as string, end.column]),
          span: link.span,
        });
      }
    }
  return { relationships, unchecked };
}

/** A reference is `object.property`, or `schema/<id>/properties/<id>`. */
function find(
  reference: string,
  objects: readonly Section[],
  link: Section,
): { object: Section; column: ContractColumn } {
  const [, owner, name] =
    /^#?\/?schema\/([^/]+)\/properties\/([^/]+)$/.exec(reference) ?? /^(.*)\.([^.]+)$/.exec(reference) ?? [];
  const isCalled = (section: Section, wanted = ''): boolean =>
    section.text('name') === wanted || section.text('id') === wanted;
  const object = objects.find((each) => isCalled(each, owner));
  const column = object && columnsOf(object).find(({ property }) => isCalled(property, name));
  if (object && column) return { object, column };
  throw link.refuse(`The schema has no property ${reference}.`, 'Write it as object.property.');
}
