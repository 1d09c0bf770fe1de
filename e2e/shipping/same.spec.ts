// What works under Node works in the executable, unchanged. Each program runs both ways, and must print the same.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { buildsIn, compile, link, outputOf, writeProject } from '../support/executable.js';
import { expect, test } from '../support/fixtures.js';
import { inRepo } from '../support/process.js';

const TSX = ['--import', inRepo('node_modules/tsx/dist/loader.mjs')];
const pack = (name, more = {}) => JSON.stringify({ name, type: 'module', exports: './index.js', ...more });

const PROGRAMS = {
  'JavaScript, with its threads, children and files': {
    entry: 'src/main.mjs',
    include: ['notes'],
    files: {
      'src/main.mjs': `import { execFileSync, fork } from 'node:child_process';
        import { once } from 'node:events';
        import { existsSync, readdirSync, readFileSync } from 'node:fs';
        import { basename, join } from 'node:path';
        import { fileURLToPath } from 'node:url';
        import { Worker } from 'node:worker_threads';
        import './store.mjs';
        import old from './old.cjs';
        const beside = (name) => fileURLToPath(new URL(name, import.meta.url));
        const job = fileURLToPath(new URL('./job.mjs', import.meta.url));
        const migrations = join(import.meta.dirname, 'migrations');
        const { instance } = await WebAssembly.instantiate(readFileSync(new URL('./empty.wasm', import.meta.url)));
        existsSync(join(import.meta.dirname, '../.env'));
        console.log(
          process.argv[1] === import.meta.filename, process.argv.slice(2), old, instance.exports,
          readdirSync(migrations).map((name) => readFileSync(join(migrations, name), 'utf8')),
          (await import(\`./languages/\${process.argv[2]}.mjs\`)).default,
          (await once(new Worker(new URL('./work.mjs', import.meta.url)), 'message'))[0],
          (await once(fork(job, ['forked'], { env: {}, execArgv: ['--max-old-space-size=100'] }), 'message'))[0],
          \`\${execFileSync(process.execPath, [job, 'spawned'])}\`,
          readFileSync(beside(atob('${btoa('../notes/a.txt')}')), 'utf8'),
        );`,
      'src/store.mjs': `if (process.argv[1] === import.meta.filename) console.log('All notes were erased.');`,
      'src/old.cjs': `module.exports = [require.main === module, require('./data'), require('fs').readFileSync(__dirname + '/../schema.sql', 'utf8')];`,
      'src/data.json': '[1]',
      'src/empty.wasm': Buffer.from('0061736d01000000', 'hex'),
      'src/work.mjs': `import { parentPort } from 'node:worker_threads'; import word from './word.mjs'; parentPort.postMessage(word);`,
      'src/word.mjs': `export default 'from a worker';`,
      'src/job.mjs': `process.send ? process.send(process.argv[2], () => process.exit()) : console.log(process.argv.slice(2));`,
      'src/languages/fr.mjs': `export default 'bonjour';`,
      'src/migrations/1.sql': 'one',
      'src/migrations/2 ä.sql': 'two',
      'schema.sql': 'schema',
      'notes/a.txt': 'included',
      'package.json': '{}',
      '.env': 'PRIVATE',
      '.git/config': 'PRIVATE',
      'notes/.env': 'PRIVATE',
      'src/diary.txt': 'PRIVATE',
      'coverage/index.html': 'PRIVATE',
    },
  },
  'TypeScript, in a workspace that pnpm has laid out': {
    entry: 'apps/one/main.ts',
    files: {
      'package.json': '{"private":true}',
      'apps/one/package.json': JSON.stringify({
        type: 'module',
        imports: { '#own': './own.ts' },
        dependencies: { driver: '1', transport: '1', unused: '1' },
      }),
      'apps/one/tsconfig.json': '{ "compilerOptions": { "paths": { "@/*": ["./lib/*"] } } } // A comment.',
      'apps/one/main.ts': `import { fork } from 'node:child_process';
        import { once } from 'node:events';
        import { readdirSync } from 'node:fs';
        import { basename, join } from 'node:path';
        import { Kind } from './kind.js';
        import bare from './lib/bare';
        import index from './lib';
        import aliased from '@/aliased';
        import own from '#own';
        import { size } from './facts.json';
        import shared from 'shared';
        import library from 'library';
        import deep from 'deep/part';
        import type { Absent } from 'absent';
        const steps = join(import.meta.dirname, 'steps');
        const names: string[] = readdirSync(steps).filter((name) => name.endsWith('.ts'));
        console.log(
          basename(import.meta.url), Kind.Note, bare, index, aliased, own, size, shared, deep, await library('transport'),
          await Promise.all(names.map(async (name) => (await import(join(steps, name.replace(/ts$/, 'js')))).default)),
          (await import(\`./languages/\${process.argv[2]}.js\`)).default,
          (await once(fork(join(import.meta.dirname, 'job.ts')), 'message'))[0],
        );`,
      'apps/one/kind.ts': 'export enum Kind { Note = 7 }',
      'apps/one/kind.js': `export const Kind = { Note: 'PRIVATE' };`,
      'apps/one/languages/fr.ts': `export default 'bonjour' as string;`,
      'apps/one/own.ts': `export default 'own' as string;`,
      'apps/one/facts.json': '{ "size": 3 }',
      'apps/one/job.ts': `process.send!('child' as string, () => process.exit());`,
      'apps/one/lib/bare.ts': `export default 'bare' as string;`,
      'apps/one/lib/index.tsx': `export default 'index' as string;`,
      'apps/one/lib/aliased.ts': `export default 'aliased' as string;`,
      'apps/one/steps/1.ts': `import bare from '../lib/bare'; export default [1 as number, bare];`,
      'apps/one/node_modules/unused/index.js': 'PRIVATE',
      'apps/one/node_modules/deep/package.json': '{}',
      'apps/one/node_modules/deep/part.js': `module.exports = 'deep';`,
      'packages/shared/package.json': pack('shared', { exports: './index.ts', files: ['dist'] }),
      'packages/shared/index.ts': `export default 'shared' as string;`,
      'packages/shared/diary.txt': 'PRIVATE',
      'node_modules/.pnpm/library@1/node_modules/library/package.json': pack('library', {
        dependencies: { inner: '1' },
        peerDependenciesMeta: { driver: { optional: true }, tool: { optional: true } },
      }),
      'node_modules/.pnpm/library@1/node_modules/library/index.js': `import { readFileSync } from 'node:fs';
        const hidden = new URL(atob('ZW5naW5lLmJpbg=='), import.meta.url);
        export default (more) => Promise.all([readFileSync(hidden, 'utf8'), ...['inner', 'driver', more].map(async (name) => (await import(name)).default)]);`,
      'node_modules/.pnpm/library@1/node_modules/library/engine.bin': 'engine',
      'node_modules/.pnpm/library@1/node_modules/library/.env': 'PRIVATE',
      'node_modules/.pnpm/inner@1/node_modules/inner/index.js': `module.exports = 'inner';`,
      'node_modules/driver/index.js': `module.exports = 'driver';`,
      'node_modules/transport/index.js': `module.exports = 'transport';`,
      'node_modules/tool/index.js': 'PRIVATE',
    },
    links: {
      'project/apps/one/node_modules/shared': '../../../packages/shared',
      'project/apps/one/node_modules/library': '../../../node_modules/.pnpm/library@1/node_modules/library',
      'project/node_modules/.pnpm/library@1/node_modules/inner': '../../inner@1/node_modules/inner',
    },
    env: (folder) => ({ TSX_TSCONFIG_PATH: folder.at('project/apps/one/tsconfig.json') }),
  },
  'TypeScript, where package.json names no type': {
    entry: 'main.ts',
    files: {
      'package.json': '{}',
      'main.ts': `#!/usr/bin/env tsx
        import { readFileSync } from 'node:fs';
        import { join } from 'node:path';
        import { caller } from 'lasttab';
        import word from './word';
        console.log(typeof caller, word, require.main === module, readFileSync(join(__dirname, 'a.txt'), 'utf8'), import.meta.url.endsWith('/main.ts'));
        import('./late.mts').then((late) => console.log(late.default));`,
      'word.ts': `export default 'word' as string;`,
      'late.mts': `export default await ('late' as string);`,
      'a.txt': 'beside',
    },
  },
};

for (const [title, { entry, files, include = [], links = {}, env }] of Object.entries(PROGRAMS))
  test(title, async ({ run, folder }) => {
    const cwd = writeProject(folder, files);
    link(folder, links);
    const args = ['fr', 'other.js', '--eval'];
    const flags = entry.endsWith('.ts') ? TSX : [];
    const expected = await outputOf(
      run,
      process.execPath,
      [...flags, `${cwd}/${entry}`, ...args],
      env?.(folder),
    );
    const cli = await compile(
      run,
      cwd,
      entry,
      '--outfile',
      '../app',
      ...include.flatMap((path) => ['--include', path]),
    );
    expect([cli.stdout, cli.stderr]).toEqual([
      expect.stringMatching(/^The app’s own files, \d+ KB: .*main|src\/ .*\n(Packages.*\n)?Made /),
      include.length > 0 ? expect.stringMatching(/^\S+\.env is left out, as it is hidden.*\n$/) : '',
    ]);
    rmSync(cwd, { recursive: true });
    // At the first start, and at a later one.
    for (const _ of [1, 2]) expect(await outputOf(run, folder.at('app'), args)).toBe(expected);

    const unpacked = readdirSync(buildsIn(folder)[0], { recursive: true, withFileTypes: true }).filter(
      (item) => item.isFile(),
    );
    const isPrivate = ({ parentPath, name }) =>
      /^(export.*')?PRIVATE\b/.test(readFileSync(`${parentPath}/${name}`, 'utf8'));
    expect(unpacked.filter(isPrivate).map(({ name }) => name)).toEqual([]);
  });
