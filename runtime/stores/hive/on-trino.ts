// Overwrites a table that has no commits, in the order that leaves it wrong for the shortest time.

import { Problem } from '../../../compiler/entry/errors.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { identifier, insertRows, list, qualified, sql } from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import { orNothingIf } from '../../ground/engine.ts';
import { sameName } from '../../ground/same-name.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { Catalog } from '../catalog.ts';
import type { TableDefinition } from '../table-definition.ts';
import { TableStore } from '../table-store.ts';
import { HIVE } from './capabilities.ts';
import { partitionsOf, setInserts } from './trino-folders.ts';

export class HiveOnTrino extends TableStore {
  /** Without `isHive` it is a table of some other connector that has no commits. */
  constructor(
    catalog: Catalog,
    name: TableName,
    private readonly isHive: boolean,
  ) {
    super(catalog, name, HIVE);
  }

  override async overwriteInSteps(
    { partitionBy = [], features }: TableDefinition,
    from: Sql,
    fields: readonly NamedField[],
    verify: () => Promise<void>,
  ): Promise<void> {
    const { catalog, name, isHive } = this;
    const table = qualified(name);
    const insert = insertRows(table, fields, from);
    // An insert fails once a later run has dropped the staged rows. A delete would not, so it begins only if the lock is held.
    const remove = (which: Sql): Promise<unknown> =>
      catalog.run(sql`delete from ${table}${which}`, { evenIfCancelled: true, onQueued: verify });
    const hasRows = async (of: Sql): Promise<boolean> =>
      (await catalog.ask(sql`select 1 from ${of} limit 1`)).length > 0;
    const requireDeleting = (what: string): void => {
      if (features.some(({ isExternal }) => isExternal))
        throw new Problem(
          'publish',
          `${name.join('.')} holds ${what}, and Trino cannot delete from an external table. Its rows are as they were.`,
          'Remove those files yourself, or run the job on Spark.',
        );
    };
    // A server may keep this setting for its administrators.
    const canOverwrite = async (): Promise<boolean> =>
      setInserts(catalog, name, 'OVERWRITE').then(
        () => true,
        (error) => Boolean(orNothingIf(/PERMISSION_DENIED/)(error).length),
      );

    if (!isHive || !(await hasRows(from)) || !(await canOverwrite())) {
      // Whatever would refuse the insert must do so before the rows are gone.
      await catalog.finish(sql`${insert} where false`);
      if (await hasRows(table)) {
        requireDeleting('rows that no new ones replace');
        await remove(sql``);
      }
      return void (await catalog.finish(insert));
    }
    try {
      // Hive replaces each partition that gets rows as it commits. The others go afterwards.
      const keys = fields.filter((field) => partitionBy.some((column) => sameName(column, field.name)));
      const texts = list(keys.map((key) => sql`cast(${identifier(key.name)} as varchar)`));
      const stale =
        keys.length === 0
          ? []
          : await catalog.ask(sql`select ${texts} from ${partitionsOf(name)} except select ${texts} from ${from}`);
      if (stale.length > 0) requireDeleting('partitions that get no new rows');
      await catalog.finish(insert);
      for (const values of stale) {
        const partition = keys.map((key, at) => ({ ...key, value: values[at] as string | null }));
        await remove(sql` where ${catalog.inPartition(partition)}`);
      }
    } finally {
      await setInserts(catalog, name, 'APPEND');
    }
  }
}
