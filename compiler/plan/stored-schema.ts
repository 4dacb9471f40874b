import type { NamedField } from '../../dsl/data-type.ts';
import { TIMESTAMP, withNullable } from '../terms/types.ts';

/** The columns that `history` adds. The current row of a key has no end. */
export const VALIDITY: readonly [NamedField, NamedField] = [
  { name: 'validFrom', type: TIMESTAMP },
  { name: 'validTo', type: withNullable(TIMESTAMP, true) },
];

/** The columns of a target, given those of the rows. */
export function storedSchema(schema: readonly NamedField[], mode: string | undefined): readonly NamedField[] {
  return mode === 'history' ? [...schema, ...VALIDITY] : schema;
}
