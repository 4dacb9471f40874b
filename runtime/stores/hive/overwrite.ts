import type { Target } from '../../../compiler/entry/plans.ts';
import { requireAllowed } from '../../ground/risks.ts';
import { foreignFiles, isMarkerFile, isOutputFile } from '../files/output-files.ts';

/** Refuses to have a server overwrite a folder with these files, unless they are a job's and it accepts the risk. */
export function requireReplaceable(target: Target, files: readonly string[]): void {
  const foreign = files.find((file) => !isOutputFile(file));
  if (foreign) throw foreignFiles(target.name, foreign);
  if (!files.every(isMarkerFile))
    requireAllowed(
      target,
      'nonAtomic',
      `The server would replace the files of ${target.name} one by one, so a reader or a failure could find it half written.`,
      'Write a table with toTable(), or each run to a new folder.',
    );
}
