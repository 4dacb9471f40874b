import * as library from './index.ts';

export type LibraryName = keyof typeof library;

/** The compiler knows a library function by this mark, which holds across copies of the package. */
const LIBRARY = Symbol.for('etlc.library');

for (const [name, fn] of Object.entries(library)) Object.defineProperty(fn, LIBRARY, { value: name });

export const libraryName = (fn: object): LibraryName | undefined => Reflect.get(fn, LIBRARY);
