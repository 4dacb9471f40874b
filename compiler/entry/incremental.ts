// From a job's plan to the plans that compute it piece by piece.

export { type Candidate, chooseSplit } from '../incremental/choose.ts';
export type { PartitionColumn } from '../incremental/dependence.ts';
export { Indivisible, type KeptRows } from '../incremental/kept.ts';
export type { Side } from '../incremental/sides.ts';
export { type Split, type WhyWhole, withoutRowsOf } from '../incremental/split.ts';
