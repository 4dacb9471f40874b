import { Problem } from '../../../compiler/entry/errors.ts';
import type { StateStore } from '../../ground/state-store.ts';
import { logPath } from '../local/state.ts';
import type { S3Place } from './place.ts';

/** State in small objects beside the target. None can be added to, so a log's entry is an empty one whose name says all. */
export function s3State(place: S3Place): StateStore {
  const { bucket } = place;
  return {
    list: () => bucket.namesAfter(place.helper('')),
    async read(name) {
      const found = await bucket.read(place.helper(name));
      if (found) return found.text;
      const url = bucket.urlOf(place.helper(name));
      throw new Problem('conflict', `${url} was removed while it was read.`, 'Run it again.');
    },
    write: (name, text) => bucket.write(place.helper(name), text),
    remove: (name) => bucket.remove([place.helper(name)]),
    entries: async (log) =>
      (await bucket.namesAfter(place.helper(`${logPath(log)}/`))).map((name) => {
        const [version, ...values] = name.split('.');
        const fields = Object.fromEntries(log.fields.map((field, at) => [field, values[at]]));
        return { ...fields, formatVersion: Number(version) };
      }),
    async append(log, entries) {
      for (const entry of entries) {
        const name = [entry.formatVersion, ...log.fields.map((field) => entry[field])].join('.');
        await bucket.write(place.helper(`${logPath(log)}/${name}`), '');
      }
    },
  };
}
