import { defineConfig } from 'etlc';

export default defineConfig({
  engines: {
    local: {
      url: 'duckdb',
      catalogs: { shop: { type: 'postgres', url: process.env.SHOP_URL ?? 'postgres://localhost/shop' } },
    },
  },
  environments: { dev: { engine: 'local' } },
  defaultEnvironment: 'dev',
});
