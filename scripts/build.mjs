// Builds dist/: the browser client, the server, the type declarations and the front-end.
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync } from 'node:fs';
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
    build: { emptyOutDir: false, target: 'es2022', ...options },
  });
}

/** Members that only the client's own code sees, and that may so be shortened. None is on the wire, stored, or the browser's. */
const OWN_NAMES = new RegExp(
  `^(${`announcesNavigation leavesUnasked closesUnasked unloadsAsItCloses unloadsUnasked closesHiddenUnasked needsPacing
    dropsSocketOnQuit dropsBeaconsOnQuit seesNewCookies linger pieceArrived isUnanswered receive retryTime writer settle unconfirmed phase
    departure hiddenSince attempt successor disturbed objected previous neverCut dispatch probe isLoading wasNeverCut
    watched probeFailed hello reportAttempt reportSuccessor reportVisibility tell watchStream calls outbox tally isWaiting refuses
    nextTally added confirmed settled isUnconfirmed abandon socket announcer adopt rewind channelsChanged tabsChanged
    emit isDown isGoing mayBeLeaving showsNotice handOver roster delivery line emptied withBytes sources leaving stopped changed lost
    cut flush post running rename progress`.replace(/\s+/g, '|')})$`,
);

/** Plain statements, which the server wraps in a function. @param {string} input @returns {Promise<string>} */
async function scriptOf(input) {
  // Vite would turn each `const` into a `var`, which the minifier does not inline.
  const output = {
    topLevelVar: false,
    minify: { compress: true, mangle: true, mangleProps: { include: OWN_NAMES } },
  };
  const built = await bundle({
    write: false,
    modulePreload: false,
    rolldownOptions: { input, output, optimization: { inlineConst: { mode: 'all' } } },
  });
  return /** @type {import('vite').Rolldown.RolldownOutput} */ (built).output[0].code;
}

const constants = {
  CLIENT_SCRIPT: JSON.stringify(await scriptOf('web/client/script.ts')),
  CLIENT_WITH_API_SCRIPT: JSON.stringify(await scriptOf('web/client/script-with-api.ts')),
  LINKS_SCRIPT: JSON.stringify(await scriptOf('web/added/links.ts')),
  LAUNCH_SCRIPT: JSON.stringify(await scriptOf('web/added/launch.ts')),
  WINDOW_SCRIPT: JSON.stringify(await scriptOf('web/added/window.ts')),
  WORKER_SCRIPT: JSON.stringify(await scriptOf('web/worker/index.ts')),
  VERSION: JSON.stringify(version),
};
await bundle({ minify: false, lib: { entry: 'web/client/index.ts', formats: ['es'], fileName: 'client' } });

/**
 * Importing one of Node's modules loads everything that it would otherwise load on first use.
 * A Node that lacks this function must still get as far as being told so.
 * @type {import('vite').Rolldown.Plugin}
 */
const lazyBuiltins = {
  name: 'lazy-builtins',
  renderChunk: (code) =>
    code.replace(
      /^import (\{[^}]*\}) from ("node:[\w/]+");$/gm,
      (_line, names, id) =>
        `const ${names.replaceAll(' as ', ': ')} = process.getBuiltinModule?.(${id}) ?? {};`,
    ),
};

/**
 * One curly quote makes V8 decode, and hold, the whole file at two bytes a character.
 * @type {import('vite').Rolldown.Plugin}
 */
const asciiOnly = {
  name: 'ascii-only',
  generateBundle(_options, files) {
    const escaped = (/** @type {string} */ letter) =>
      `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`;
    for (const file of Object.values(files))
      if (file.type === 'chunk') file.code = file.code.replace(/[\u0080-\uffff]/g, escaped);
  },
};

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
        watchdog: 'server/wrap/command/watchdog.ts',
      },
      plugins: [lazyBuiltins, asciiOnly],
      // Otherwise an entry also exports what a later chunk shares with it.
      preserveEntrySignatures: 'strict',
      output: {
        // Node reads every byte at each start.
        comments: { jsdoc: false },
        chunkFileNames: 'chunks/[name].js',
        // All that a launch needs is one file.
        codeSplitting: {
          groups: [{ name: 'core', test: /server.(launch|run|dialog|app.terminal.reporter|.*.caller)\.ts$/ }],
        },
      },
    },
  },
  constants,
);
for (const program of ['cli', 'open-url']) chmodSync(`dist/${program}.js`, 0o755);

execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json'], {
  stdio: 'inherit',
});
await build({ logLevel: 'warn' });
markFresh('build');
