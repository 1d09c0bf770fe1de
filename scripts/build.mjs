// Builds dist/: the browser client, the server, the type declarations and the front-end.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, readFileSync, rmSync } from 'node:fs';
import { build } from 'vite';
import { markFresh, root } from './stamps.mjs';

process.chdir(root);
rmSync('dist', { recursive: true, force: true });
const { version } = JSON.parse(readFileSync('package.json', 'utf8'));

/** @param {import('vite').BuildOptions} options @param {Record<string, string>} [define] @returns {ReturnType<typeof build>} */
function bundle(options, define) {
  return build({
    configFile: false,
    logLevel: 'warn',
    define,
    // Every start needs it, and its many files would take a tenth of that time to load.
    ssr: { noExternal: ['devalue'] },
    build: { emptyOutDir: false, target: 'es2022', ...options },
  });
}

/** Plain statements, which the server wraps in a function. @param {string} input @returns {Promise<string>} */
async function scriptOf(input) {
  const built = await bundle({ write: false, modulePreload: false, rolldownOptions: { input } });
  return /** @type {import('vite').Rolldown.RolldownOutput} */ (built).output[0].code;
}

/** One file for Node, with all that it imports. @param {string} input @param {'cjs' | 'es'} format @returns {Promise<string>} */
async function programOf(input, format) {
  const built = await bundle({ write: false, ssr: true, rolldownOptions: { input, output: { format } } });
  return /** @type {import('vite').Rolldown.RolldownOutput} */ (built).output[0].code;
}

const constants = {
  START_SCRIPT: JSON.stringify(await programOf('server/compile/start/main.ts', 'cjs')),
  HOOKS_SCRIPT: JSON.stringify(await programOf('server/compile/start/hooks.ts', 'es')),
  CLIENT_SCRIPT: JSON.stringify(await scriptOf('web/client/script.ts')),
  LINKS_SCRIPT: JSON.stringify(await scriptOf('web/added/links.ts')),
  WINDOW_SCRIPT: JSON.stringify(await scriptOf('web/added/window.ts')),
  WORKER_SCRIPT: JSON.stringify(await scriptOf('web/worker/index.ts')),
  VERSION: JSON.stringify(version),
};
await bundle({ minify: false, lib: { entry: 'web/client/index.ts', formats: ['es'], fileName: 'client' } });

// Only our own files are joined, since each file costs start-up time. Dependencies stay imports.
await bundle(
  {
    ssr: true,
    rolldownOptions: {
      input: {
        index: 'server/index.ts',
        cli: 'server/cli/main.ts',
        vite: 'server/vite.ts',
        test: 'server/test.ts',
        oauth: 'server/oauth/index.ts',
        'open-url': 'server/wrap/browser/open-url.ts',
        sweeper: 'server/wrap/command/sweeper.ts',
        watchdog: 'server/wrap/command/watchdog.ts',
      },
      // Otherwise an entry also exports what a later chunk shares with it.
      preserveEntrySignatures: 'strict',
      output: { chunkFileNames: 'chunks/[name].js' },
    },
  },
  constants,
);
copyFileSync('node_modules/devalue/LICENSE', 'dist/chunks/devalue.LICENSE');
for (const program of ['cli', 'open-url']) chmodSync(`dist/${program}.js`, 0o755);

execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json'], {
  stdio: 'inherit',
});
await build({ logLevel: 'warn' });
markFresh('build');
