import base from '../playwright.config.js';

export default {
  ...base,
  globalSetup: './setup.ts',
  outputDir: '../../test-results',
  timeout: 180_000,
  projects: [{ name: 'tools' }],
};
