import { API } from 'typescript/sync';

let api: API | undefined;

/** One compiler process for each thread, started on first use. It ends with Node. */
export function typeScript(): API {
  api ??= new API({ cwd: process.cwd() });
  return api;
}
