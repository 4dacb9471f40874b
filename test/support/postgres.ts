import { onTestFinished } from 'vitest';
import { workspace } from './engine.ts';
import { psql } from './stores.ts';

/** A schema of its own, in which `ask` runs statements. Its table `t` is `name`. */
export function database(statements, files) {
  const space = workspace(files);
  const ask = (text) => psql(`set search_path = ${space.id}; ${text}`);
  ask(`create schema ${space.id}; ${statements}`);
  onTestFinished(() => ask(`drop schema ${space.id} cascade`));
  return { ...space, ask, name: `shop.${space.id}.t` };
}
