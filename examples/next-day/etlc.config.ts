import { defineConfig } from 'etlc';

// Relative data paths resolve from this folder.
export default defineConfig({});
