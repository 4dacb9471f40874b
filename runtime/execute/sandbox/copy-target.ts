import { cpSync, realpathSync, renameSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { hasScheme, tableName } from '../../../compiler/entry/plans.ts';
import { DIALECTS, print, qualified, sql } from '../../../compiler/entry/statements.ts';
import type { TargetPlace } from '../../ground/stores.ts';
import { type Task, withDestinations } from '../with-destinations.ts';

/**
 * Gives a sandbox the rows that production has now, unless it has its own. Files are copied only on this machine.
 * Tells whether the sandbox's rows are without versions.
 */
export async function copyTarget(task: Task, from: TargetPlace, to: TargetPlace): Promise<boolean> {
  const dialect = DIALECTS[task.address.kind];
  const isTable = from.layout === 'table';
  if (!isTable && (!dialect.changesFiles || hasScheme(from.location))) return false;
  return withDestinations({ ...task, tables: isTable ? [from.name, to.name] : [] }, async (destinations, engine) => {
    await destinations.lockAll([to]);
    if (await destinations.exists(to)) return !(await (await destinations.of(to)).versions.read());
    if (!(await destinations.exists(from))) return false;
    if (isTable) {
      const copy = sql`create table ${qualified(tableName(to.name))} as select * from ${qualified(tableName(from.name))}`;
      await engine.execute(print(copy, dialect));
      return true;
    }
    // Half a copy must not pass for the whole.
    const staged = join(dirname(to.location), `.${basename(to.location)}.copy`);
    rmSync(staged, { recursive: true, force: true });
    cpSync(realpathSync(from.location), staged, { recursive: true, dereference: true });
    renameSync(staged, to.location);
    return true;
  });
}
