// The files of this folder are plain JavaScript, which the evaluator inlines as it would a package's.

/** Fails the run where JavaScript has an answer that an engine cannot give. No `catch` takes it. */
export function failRun(message: string): never {
  throw new Error(message);
}
