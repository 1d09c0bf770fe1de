import base from '../playwright.config.js';

// The same cases, on this system's own Node or on Windows' Node under Wine.
export default {
  ...base,
  outputDir: '../../test-results',
  globalSetup: './setup.ts',
  timeout: 180_000,
  projects: [{ name: 'native', testIgnore: 'executable.spec.ts' }, { name: 'wine' }],
};
