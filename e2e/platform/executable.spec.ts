// `--compile --icon` by Windows' Node, under Wine. Linux's is in shipping/.
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { NtExecutable, NtExecutableResource } from 'resedit';
import { pngOf } from '../support/executable.js';
import { expect, openTab } from '../support/fixtures.js';
import { inRepo } from '../support/process.js';
import { must, test } from './system.js';

const WINDOWED = 2;

test('the executable has its icon and no console, and runs its worker and its child', async ({
  installed,
  system,
  folder,
  run,
  context,
}) => {
  const cwd = folder.at('project');
  folder.write({
    'project/package.json': '{"type":"module"}',
    'project/main.ts': `import { fork } from 'node:child_process';
      import { once } from 'node:events';
      import { fileURLToPath } from 'node:url';
      import { Worker } from 'node:worker_threads';
      import { run } from 'lasttab';
      import word from './parts/word';
      const check = async () => [
        word,
        (await once(new Worker(new URL('./work.js', import.meta.url)), 'message'))[0],
        (await once(fork(fileURLToPath(new URL('./job.js', import.meta.url)), { stdio: 'ignore' }), 'exit'))[0],
      ];
      await run({ name: 'Notes', root: 'web', api: { check } });`,
    'project/parts/word.ts': `export default 'word' as string;`,
    'project/work.js': `import { parentPort } from 'node:worker_threads'; parentPort.postMessage('worker');`,
    'project/job.js': 'process.exit(7);',
    'project/web/index.html': '<!doctype html>',
    'project/icon.png': pngOf(256),
  });
  cpSync(installed.at('node_modules'), `${cwd}/node_modules`, { recursive: true });
  const { devDependencies } = JSON.parse(readFileSync(inRepo('package.json'), 'utf8'));
  // A later esbuild needs a library of Windows' that Wine 8 lacks.
  const tools = [
    'esbuild@0.21.5',
    ...['postject', '@vercel/nft', 'resedit'].map((name) => `${name}@${devDependencies[name]}`),
  ];
  must('npm', [
    'install',
    '--prefix',
    folder.path,
    '--os=win32',
    '--cpu=x64',
    '--ignore-scripts',
    '--no-audit',
    ...tools,
  ]);
  const flags = ['--compile', 'main.ts', '--outfile', '../notes', '--icon', 'icon.png'];
  const cli = system.node([system.own('node_modules/lasttab/dist/cli.js'), ...flags], { cwd });
  expect((await cli.ended()).code, cli.stderr).toBe(0);
  rmSync(cwd, { recursive: true });

  const program = NtExecutable.from(readFileSync(folder.at('notes.exe')));
  const hasIcon = NtExecutableResource.from(program).entries.some(({ bin }) =>
    pngOf(256).equals(Buffer.from(bin)),
  );
  expect([program.newHeader.optionalHeader.subsystem, hasIcon]).toEqual([WINDOWED, true]);
  const app = run.node([inRepo('e2e/platform/wine.mjs'), folder.path, folder.at('notes.exe')], {
    env: installed.wine,
  });
  const page = await openTab(context, await app.until(() => /http\S+(?=\n)/.exec(app.stdout)?.[0]));
  expect(await page.evaluate(() => lasttab.api.check())).toEqual(['word', 'worker', 7]);
  await page.close();
  expect([(await app.ended()).code, app.stderr]).toEqual([0, '']);
});
