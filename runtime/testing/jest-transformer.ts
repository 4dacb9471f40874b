import { hash } from 'node:crypto';
import { ownVersion } from '../../compiler/entry/errors.ts';
import { capture, transformModule, withoutBom } from '../../compiler/entry/loading.ts';

/** The part of Jest's transformer interface that is used here, so that etlc need not depend on Jest. */
export interface JestTransformer {
  process(text: string, file: string, options: { readonly supportsStaticESM?: boolean }): { code: string };
  getCacheKey(
    text: string,
    file: string,
    options: { readonly supportsStaticESM?: boolean; readonly instrument?: boolean },
  ): string;
}

/** Captures the functions of a project under Jest, and strips its types. */
const transformer: JestTransformer = {
  process(text, file, { supportsStaticESM }) {
    if (!supportsStaticESM)
      throw new Error(
        `etlc is an ES module, so Jest must load ${file} as one. Set extensionsToTreatAsEsm: ['.ts'] in its config, and start it with NODE_OPTIONS=--experimental-vm-modules.`,
      );
    return { code: transformModule(capture(file, withoutBom(text))) };
  },
  getCacheKey: (text, file, { supportsStaticESM, instrument }) =>
    hash('sha256', JSON.stringify([ownVersion(), text, file, supportsStaticESM, instrument])),
};

export default transformer;
