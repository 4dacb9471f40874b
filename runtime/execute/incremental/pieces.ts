// The pieces of a job's sources, from their versions.

import { unescape as decodeName } from 'node:querystring';
import type { Candidate, PartitionColumn, Split } from '../../../compiler/entry/incremental.ts';
import type { StoredSource } from '../../../compiler/entry/plans.ts';
import { sourceKey } from '../../../compiler/entry/plans.ts';
import type { DataVersion } from '../../ground/data-version.ts';
import type { LocatedSource } from '../../ground/stores.ts';
import { digestOf } from '../inputs.ts';
import { costOf, totalOf } from './costs.ts';

export interface Piece {
  /** Changes with its place, its files and their versions. */
  readonly digest: string;
  readonly cost: number;
  /** Missing for the rows that are united with the pieces. */
  readonly source?: StoredSource;
  /** As its source's version has them. */
  readonly names: readonly string[];
}

const namesIn = (version: DataVersion): string[] =>
  version.id === undefined ? [] : [...(version.pieces?.keys() ?? [])];

/** One file has the name '', and is no more than one piece at any time. */
export const hasPieces = (version: DataVersion): boolean => namesIn(version).some((name) => name !== '');

const partitionsIn = (name: string): Map<string, string> =>
  new Map(
    name
      .split(/[/\\]/)
      .slice(0, -1)
      .flatMap((part) => {
        const [, column, value = ''] = /^([^=]+)=(.*)$/s.exec(part) ?? [];
        return column === undefined ? [] : [[decodeName(column), decodeName(value)] as const];
      }),
  );

/** Equal for any two values that a source may read alike. */
const valueKey = (value = ''): string =>
  value
    .trim()
    .toLowerCase()
    .replace(/^(null|__hive_default_partition__)$/, '')
    .replace(/^0+(?=\d+$)/, '');

export function candidateOf({ source }: LocatedSource, version: DataVersion): Candidate {
  const all = namesIn(version).map(partitionsIn);
  const partitions = [...(all[0]?.keys() ?? [])].map((name): PartitionColumn => {
    const areAll = (form: RegExp): boolean => all.every((values) => form.test(valueKey(values.get(name))));
    return { name, form: areAll(/^\d*$/) ? 'whole' : areAll(/^(\d{4}-\d\d-\d\d)?$/) ? 'date' : undefined };
  });
  return { source, partitions };
}

export function piecesOf(place: LocatedSource, version: DataVersion, by: Split['division']['by'] = []): Piece[] {
  if (version.id === undefined) return [];
  const { source, location } = place;
  const groups = new Map<string, string[]>();
  for (const name of namesIn(version)) {
    const values = by.length > 0 ? partitionsIn(name) : undefined;
    const key = values ? JSON.stringify(by.map((column) => valueKey(values.get(column.name)))) : name;
    if (!groups.get(key)?.push(name)) groups.set(key, [name]);
  }
  return [...groups.values()].map((names) => ({
    source,
    names,
    digest: digestOf([sourceKey(source), location, names.map((name) => [name, version.pieces?.get(name)])], undefined),
    cost: totalOf(names.map((name) => ({ cost: costOf(source, name, version.bytes?.get(name) ?? 0) }))),
  }));
}

/** As in `only 1 of the 101 files of raw needs computing`. */
export function describeShare({ division }: Split, computed: readonly Piece[], all: readonly Piece[]): string {
  const [some, every] = [computed, all].map((pieces) => pieces.flatMap(({ names }) => names).length) as [
    number,
    number,
  ];
  const unit = division.sources.every(({ kind }) => kind === 'file') ? 'file' : 'piece';
  const names = [...new Set(division.sources.map(({ name }) => name))].join(' and ');
  if (some === 0) return `no ${unit} of ${names} needs computing`;
  const [a, b] = [some, every].map((count) => count.toLocaleString('en-US'));
  return `only ${a} of the ${b} ${unit}s of ${names} ${some === 1 ? 'needs' : 'need'} computing`;
}
