import { Problem } from '../../compiler/entry/errors.ts';
import type { LoadStep } from '../../compiler/entry/plans.ts';
import type { StagedLoad } from '../ground/destination.ts';
import type { TableName } from '../ground/table-name.ts';
import type { Tables } from '../stores/catalog.ts';

// Publishes a view, which one statement replaces.

export async function checkView(tables: Tables, name: TableName, isTaken: boolean): Promise<void> {
  if (isTaken)
    throw new Problem(
      'publish',
      `${name.join('.')} holds rows, and a view in its place would lose them.`,
      'Drop it, or give the view another name.',
    );
  if (!(await tables.hasViews(name)))
    throw new Problem(
      'engineLimit',
      `The catalog of ${name.join('.')} has no views.`,
      'Use a catalog that has, such as Spark’s own, or toTable().',
    );
}

export function stageView(tables: Tables, name: TableName, { sql: query }: LoadStep): StagedLoad {
  return {
    async publish(announce) {
      await announce(tables.runId);
      await tables.setView(name, query);
      return { isView: true };
    },
    cleanUp: async () => undefined,
  };
}
