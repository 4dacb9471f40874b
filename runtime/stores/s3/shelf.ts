// The small objects beside a target: its locks, its registers, and the notes of its keyed runs.

import { Problem } from '../../../compiler/entry/errors.ts';
import type { Ledger, Note } from '../../ground/destination.ts';
import type { Shelf } from '../../publish/register.ts';
import { knownNote, LEDGER_FORMAT_VERSION } from '../../publish/table-ledger.ts';
import { ledgerName } from '../local/ledger.ts';
import type { S3Bucket } from './bucket.ts';
import type { S3Place } from './place.ts';

export interface S3Shelf extends Shelf {
  /** The names in one of its folders. */
  listIn(folder: string): Promise<string[]>;
}

export function s3Shelf(open: () => Promise<S3Place>): S3Shelf {
  const at = async (name: string): Promise<[S3Bucket, string]> => {
    const place = await open();
    return [place.bucket, place.helper(name)];
  };
  return {
    list: async () => (await open()).helpers(),
    listIn: (folder) =>
      at(`${folder}/`).then(async ([bucket, start]) =>
        (await bucket.list(start)).map(({ key }) => key.slice(start.length)),
      ),
    get: (name) =>
      at(name).then(async ([bucket, key]) => {
        const found = await bucket.read(key);
        if (found) return found.text;
        throw new Problem('conflict', `${bucket.urlOf(key)} was removed while it was read.`, 'Run it again.');
      }),
    put: (name, text) => at(name).then(([bucket, key]) => bucket.write(key, text)),
    remove: (name) => at(name).then(([bucket, key]) => bucket.remove([key])),
  };
}

/** An object cannot be added to, so each note is an empty one whose name says all. */
export function s3Ledger(shelf: S3Shelf, key: string, job: string): Ledger {
  const folder = `loads/${ledgerName(key, job)}`;
  return {
    read: async () =>
      (await shelf.listIn(folder)).map((name) => {
        const [version, receipt, state] = name.split('.');
        return knownNote(folder, Number(version), { receipt, state } as Note);
      }),
    add: ({ receipt, state }) => shelf.put(`${folder}/${LEDGER_FORMAT_VERSION}.${receipt}.${state}`, ''),
  };
}
