// Generates plans from consecutive seeds, and judges them.
import { generatePlan } from './generate.ts';
import { judge } from './judge.ts';
import { shrink } from './shrink.ts';
import { Storage } from './storage.ts';
import { generateTables } from './tables.ts';

/** So many seeds in a row have the same tables. */
const PLANS_FOR_TABLES = 500;

/** Gives how many plans each job had, and a report of each fault. `kind` is `duckdb`, `trino` or `spark`. */
export async function* soak({ kind, seed, count, onJob, shrinks = kind === 'duckdb' ? 300 : 30 }) {
  const perJob = kind === 'duckdb' ? 20 : 50;
  for (let next = seed; next < seed + count; ) {
    const era = Math.floor(next / PLANS_FOR_TABLES);
    const end = Math.min(seed + count, (era + 1) * PLANS_FOR_TABLES);
    const tables = generateTables(era, kind !== 'duckdb');
    // A view is read under DuckDB's own settings, so it needs other SQL. One job in ten makes views.
    const generate = (own) => generatePlan(own, tables, kind === 'duckdb' && Math.floor(own / perJob) % 10 === 4);
    const storage = new Storage(kind);
    try {
      while (next < end) {
        const plans = Array.from({ length: Math.min(perJob, end - next) }, () => generate(next++));
        const reports = [];
        for (const { plan, fault } of await judge(plans, storage, { onJob }))
          reports.push(`With --seed ${plan.seed}:\n${await shrink(plan, fault, storage, shrinks)}`);
        yield { done: plans.length, reports };
      }
    } finally {
      await storage.remove();
    }
  }
}
