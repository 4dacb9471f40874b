// The files of a new project.

const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

const problemMatcher = {
  owner: 'etlc',
  // biome-ignore lint/suspicious/noTemplateCurlyInString: it is VS Code's variable
  fileLocation: ['autoDetect', '${workspaceFolder}'],
  pattern: {
    regexp: '^(.+?):(\\d+):(\\d+) - (error) (ETL\\d+): (.*)$',
    file: 1,
    line: 2,
    column: 3,
    severity: 4,
    code: 5,
    message: 6,
  },
  background: { activeOnStart: true, beginsPattern: '^Checked after a change', endsPattern: '^Watching for changes' },
};

export const SCRIPTS = { start: 'etlc run .', check: 'etlc check', test: 'vitest run' };
export const IGNORED = ['node_modules/', 'build/', 'out/', '*.db'];

export const FILES: Readonly<Record<string, string>> = {
  'etlc.config.ts': `import { defineConfig } from 'etlc';

// Relative data paths resolve from this folder.
export default defineConfig({
  // Pick one with --engine. With none, jobs run on DuckDB in this process.
  engines: {
    local: 'duckdb:local.db',
    // lake: { url: 'trino://user@host:8080/iceberg/default', dataRoot: 's3://bucket/data' },
  },
});
`,
  'data/sales.csv': 'id,shop,amount\n1,Lyon,12.50\n2, lyon ,30.00\n3,Porto,8.25\n4,Porto,0.00\n',
  'jobs/sales.etl.ts': `import { filter, fromCsv, job, record, t, toParquet } from 'etlc';

export const Sale = record({ id: t.int(), shop: t.string(), amount: t.decimal(12, 2) });

export const isPaid = filter(Sale, (sale) => sale.amount > 0);

export default job('sales', {
  plan: () =>
    fromCsv('data/sales.csv', Sale)
      .pipe(isPaid)
      .add((sale) => ({ shop: sale.shop.trim().toUpperCase() }))
      .groupBy(['shop'], (g) => ({ revenue: g.sum((sale) => sale.amount), sales: g.count() }))
      .expectAggregate('not empty', (g) => g.count() > 0)
      .into(toParquet('out/sales.parquet')),
});
`,
  'jobs/sales.test.ts': `import { checkAgreement, dryRun } from 'etlc/testing';
import { expect, test } from 'vitest';
import sales, { isPaid } from './sales.etl.ts';

test('shops are summed however they are spelt', async () => {
  const { rows } = await dryRun(sales, {
    inputs: {
      'data/sales.csv': [
        { id: 1, shop: 'Lyon', amount: 2 },
        { id: 2, shop: ' lyon', amount: 3 },
        { id: 3, shop: 'Porto', amount: 0 },
      ],
    },
  });
  expect(rows).toMatchRows([{ shop: 'LYON', revenue: 5, sales: 2 }]);
});

test('the filter means the same in JavaScript and in SQL', async () => {
  await checkAgreement(isPaid);
});
`,
  'vitest.config.mts': "import { etlc } from 'etlc/vitest';\n\nexport default { plugins: [etlc()] };\n",
  'tsconfig.json': json({
    compilerOptions: {
      target: 'es2023',
      module: 'preserve',
      moduleResolution: 'bundler',
      strict: true,
      noEmit: true,
      skipLibCheck: true,
      allowImportingTsExtensions: true,
      types: ['node'],
    },
  }),
  '.vscode/tasks.json': json({
    version: '2.0.0',
    tasks: [
      { label: 'etlc: watch', type: 'shell', command: 'npx etlc check --watch', isBackground: true, problemMatcher },
    ],
  }),
  'README.md': `# A project of etlc

\`\`\`sh
npm start                             # runs the jobs
npm test                              # runs their tests
npx etlc preview jobs/sales.etl.ts    # shows a job's rows
npx etlc query 'select * from sales'  # asks what a job has published
npx etlc pull data/sales.csv          # prints a record for a file or a table
npx etlc check --watch                # checks as you type
npx etlc report                       # draws the lineage
\`\`\`

The manual is in \`node_modules/etlc/docs\`; begin with \`tutorial.md\`.
`,
};
