/** The compiler knows a library function by this mark, which holds across copies of the package. */
const LIBRARY = Symbol.for('etlc.library');

export type LibraryName = 'parseTimestamp' | 'round' | 'toDate';

export function markLibrary(name: LibraryName, fn: object): void {
  Object.defineProperty(fn, LIBRARY, { value: name });
}

export function libraryName(fn: object): LibraryName | undefined {
  return Reflect.get(fn, LIBRARY);
}
