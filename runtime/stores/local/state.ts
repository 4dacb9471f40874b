import { hash } from 'node:crypto';
import { appendFileSync, existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Log, StateStore } from '../../ground/state-store.ts';
import { type FilePlace, remove } from './place.ts';

/** Each key of a log lies apart, so that a run reads only its own. */
export function logPath({ name, key }: Log): string {
  return `${name}/${hash('sha256', JSON.stringify(Object.values(key))).slice(0, 24)}`;
}

/** State in hidden files beside the target. */
export function localState(place: FilePlace, runId: string): StateStore {
  return {
    list: async () => place.onDisk(() => place.helpers()),
    read: async (name) => place.onDisk(() => readFileSync(place.helper(name), 'utf8')),
    write: async (name, text) =>
      place.onDisk(() => {
        const staged = place.helper(`${runId}-state.new`);
        writeFileSync(staged, text, { flush: true });
        renameSync(staged, place.helper(name));
      }),
    remove: async (name) => remove(place.helper(name)),
    async entries(log) {
      const file = place.helper(logPath(log));
      const lines = place.onDisk(() => (existsSync(file) ? readFileSync(file, 'utf8') : '')).split('\n');
      // A power cut can leave a line short.
      return lines.filter((line) => line.endsWith('}')).map((line) => JSON.parse(line));
    },
    append: async (log, entries) =>
      place.onDisk(() => {
        const file = place.helper(logPath(log));
        mkdirSync(dirname(file), { recursive: true });
        appendFileSync(file, entries.map((entry) => `\n${JSON.stringify(entry)}`).join(''), { flush: true });
      }),
  };
}
