import type { DataType } from './data-type.ts';

/** There is no year 0, which some engines would accept. */
export const YEAR = '[1-9][0-9]{3}|0[1-9][0-9]{2}|00[1-9][0-9]|000[1-9]';

const DATE = `(${YEAR})-[0-9]{2}-[0-9]{2}`;

/**
 * The texts that spell a value of a type, as a regular expression that JavaScript and every engine
 * read alike. Engines' own casts would round `2.6` into an int, and read `0x1F`.
 */
export function shapeOf(type: DataType): string {
  switch (type.kind) {
    case 'decimal':
      return type.scale === 0 ? '[+-]?[0-9]+([.]0*)?' : `[+-]?([0-9]+[.]?|[0-9]*[.][0-9]{1,${type.scale}}0*)`;
    case 'double':
      return '[+-]?(([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][+-]?[0-9]+)?|Infinity)|NaN';
    case 'boolean':
      return 'true|false|True|False|TRUE|FALSE';
    case 'time':
      return '([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]{1,6}0*)?)?';
    case 'binary':
      return '[A-Za-z0-9+/]*={0,2}';
    case 'date':
      return DATE;
    case 'timestamp':
      return `${DATE}([ T]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]{1,6}0*)?)?)?`;
    default:
      return '[+-]?[0-9]+([.]0*)?';
  }
}
