// Some plans have several right results. The oracle notices, and such a plan is not used.

export class Undetermined extends Error {}

const MOST_WORK = 400_000;

let work = 0;
let zerosMerged = false;

export function begin() {
  work = 0;
  zerosMerged = false;
}

/** Counts the rows that are looked at, so that no plan is slow. */
export function spend(rows) {
  work += rows;
  if (work > MOST_WORK) throw new Undetermined('too many rows');
}

/** The two zeros are one value to a grouping or an aggregate, which may give either. */
export function merged(value) {
  zerosMerged ||= Object.is(value, -0);
  return value;
}

export const zerosAreSigned = () => !zerosMerged;
