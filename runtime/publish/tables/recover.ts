// Finishes or removes what earlier runs left beside a table.

import type { Lease } from '../../ground/destination.ts';
import { hasReceiptExpired, RUN_ID } from '../../ground/run-id.ts';
import type { TableName } from '../../ground/table-name.ts';
import { helperName } from '../../ground/table-name.ts';
import type { Catalog } from '../../stores/catalog.ts';

const LEFTOVER = new RegExp(`^(${RUN_ID.source}|etlc)_(new|old|upload)$`);
const RECEIPT = new RegExp(`^(${RUN_ID.source})_landed$`);

/** Gives whether the table may have helpers that belong to versions. */
export async function recoverTable(catalog: Catalog, name: TableName, lease: Lease): Promise<boolean> {
  let hasVersions = catalog.stemOf(name) !== name;
  for (const stem of catalog.stemsOf(name)) {
    const helpers = await catalog.helpersOf(stem);
    await lease.verify();
    const leftovers = helpers.filter((suffix) => LEFTOVER.test(suffix) || isExpired(suffix)).sort();
    // A run that died between its two renames left the table under another name.
    const parked = leftovers.findLast((suffix) => suffix.endsWith('_old'));
    const orphan = parked && !(await catalog.exists(name)) ? parked : undefined;
    if (orphan) await catalog.rename(helperName(stem, orphan), name);
    for (const suffix of leftovers) if (suffix !== orphan) await catalog.drop(helperName(stem, suffix));
    hasVersions ||= helpers.some((suffix) => /_(rows|history)$/.test(suffix));
  }
  return hasVersions;
}

function isExpired(suffix: string): boolean {
  const runId = RECEIPT.exec(suffix)?.[1];
  return runId !== undefined && hasReceiptExpired(runId);
}
