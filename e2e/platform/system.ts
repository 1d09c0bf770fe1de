// The packed package, installed as a user would, and the Node that runs it.
import { execFileSync, spawnSync } from 'node:child_process';
import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import spawn from 'cross-spawn';
import { condaProgram } from '../support/conda.js';
import { test as base } from '../support/fixtures.js';
import { inRepo } from '../support/process.js';

export function must(file, args, options) {
  const { status, error, stderr } = spawn.sync(file, args, options);
  if (error || status !== 0) throw new Error(`${file} is needed, and failed: ${error ?? stderr}`);
}

/** A console's Ctrl-C can only be made from inside that console. */
const pressCtrlC = (pid) => `$k = Add-Type -PassThru -Name K -MemberDefinition '
  [DllImport("kernel32")] public static extern bool FreeConsole();
  [DllImport("kernel32")] public static extern bool AttachConsole(uint p);
  [DllImport("kernel32")] public static extern bool SetConsoleCtrlHandler(IntPtr h, bool a);
  [DllImport("kernel32")] public static extern bool GenerateConsoleCtrlEvent(uint e, uint g);'
  $k::FreeConsole(); $k::AttachConsole(${pid}); $k::SetConsoleCtrlHandler(0, $true); $k::GenerateConsoleCtrlEvent(0, 0)`;

export const test = base.extend({
  installed: [
    // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
    async ({}, use, { project }) => {
      const home = realpathSync.native(mkdtempSync(join(tmpdir(), 'lasttab platform ')));
      const at = (name) => join(home, name);
      must('npm', ['pack', '--ignore-scripts', '--pack-destination', home], { cwd: inRepo('') });
      writeFileSync(at('package.json'), '{"private":true}');
      const tarball = readdirSync(home).find((name) => name.endsWith('.tgz'));
      must('npm', ['install', '--prefer-offline', '--no-audit', `./${tarball}`], { cwd: home });
      for (const name of ['launch.mjs', 'server.mjs']) copyFileSync(inRepo(`e2e/platform/${name}`), at(name));

      const wine = project.name === 'wine' && { WINEPREFIX: at('prefix'), WINEDEBUG: '-all' };
      const inWine = { env: { ...process.env, ...wine }, stdio: 'ignore' };
      if (wine) {
        mkdirSync(wine.WINEPREFIX);
        must('wineserver', ['-p600'], inWine);
        // Node refuses an older Windows.
        must('wine', ['winecfg', '-v', 'win10'], inWine);
      }
      await use({ at, wine });
      if (wine) for (const flag of ['-k', '-w']) spawnSync('wineserver', [flag], inWine);
      rmSync(home, { recursive: true, force: true, maxRetries: 5 });
    },
    { scope: 'worker', timeout: 600_000 },
  ],

  system: async ({ installed: { at, wine }, run, folder }, use) => {
    const path = (own) => (wine ? `Z:${own.replaceAll('/', '\\')}` : own);
    const node = (args, { env, ...options } = {}) =>
      wine
        ? run.node([inRepo('e2e/platform/wine.mjs'), folder.path, condaProgram('windows'), ...args], {
            ...options,
            env: { ...wine, ...env },
          })
        : run.node(args, { ...options, env });
    const own = (name) => path(at(name));
    await use({
      isWindows: Boolean(wine) || process.platform === 'win32',
      isWine: Boolean(wine),
      execPath: wine ? path(condaProgram('windows')) : process.execPath,
      nodeFile: wine ? condaProgram('windows') : process.execPath,
      path,
      own,
      node,
      cli: (args, options = {}, nodeFlags = []) =>
        node([...nodeFlags, own('node_modules/lasttab/dist/cli.js'), '--json', ...args], options),
      pressCtrlC(proc) {
        if (process.platform !== 'win32') return proc.signal('SIGINT');
        const script = Buffer.from(pressCtrlC(proc.child.pid), 'utf16le').toString('base64');
        execFileSync('powershell', ['-NoProfile', '-EncodedCommand', script]);
      },
    });
  },
});
