import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './project.ts';

const example = (path) => readFileSync(join(ROOT, 'examples/revenue', path), 'utf8');

/** The revenue example as the files of a project. */
export const REVENUE = Object.fromEntries(
  ['revenue.etl.ts', 'data/sales.csv', 'data/agents.csv'].map((path) => [path, example(path)]),
);

export const REVENUE_ROWS = [
  { region: 'NORTH', day: '2024-01-31', revenue: 30.3, sales: 2 },
  { region: 'SOUTH', day: '2024-02-01', revenue: 250, sales: 1 },
  { region: 'UNKNOWN', day: null, revenue: 7.5, sales: 1 },
  { region: 'UNKNOWN', day: '2024-02-01', revenue: 4.99, sales: 1 },
];
