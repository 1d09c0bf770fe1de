// The script that an executable starts with. It unpacks the app, and has Node run the entry as an ordinary file.
import Module from 'node:module';
import { basename, join, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ErrorLog } from '../../app/error-log.js';
import { PACKED, type Packed } from '../../base/environment.js';
import { isDiskFull, messageOf } from '../../base/errors.js';
import { appIdFor } from '../../desktop/stored.js';
import { BYTES, CONTENTS, type Contents } from './contents.js';
import { unpack, unpackFolder } from './unpack.js';

/** It names the process that has set it, so that neither a grandchild nor another executable is taken for its child. */
const PARENT_VARIABLE = 'LASTTAB_EXECUTABLE';
/** Node's flags that take the next word as their value. */
const VALUED_FLAG = /^(-[rCep]|--(import|require|conditions|(experimental-)?loader|eval|print))$/;

const sea = process.getBuiltinModule('node:sea');
const contents: Contents = JSON.parse(sea.getAsset(CONTENTS, 'utf8'));
const log = new ErrorLog(contents.name ?? basename(process.execPath), true);

function start(): void {
  const home = join(unpackFolder(), appIdFor(contents.name, `path:${process.execPath}`));
  const folder = join(home, contents.build);
  const warnings = unpack(home, contents, new Uint8Array(sea.getRawAsset(BYTES) as ArrayBuffer));
  const within = (path: string | undefined): string | undefined =>
    path === undefined ? path : join(folder, path);
  const entry = join(folder, contents.entry);
  process.argv.splice(1, Infinity, ...(askedOfNode(folder) ?? [entry, ...process.argv.slice(2)]));
  process.env[PARENT_VARIABLE] = `${process.pid} ${process.execPath}`;
  if (process.argv[1] === entry) {
    const crashed = (error: unknown): void =>
      void (process.listenerCount('uncaughtException') || log.add(error));
    const handOver = (): void => void process.off('uncaughtExceptionMonitor', crashed);
    process.on('uncaughtExceptionMonitor', crashed);
    const facts: Packed = {
      folder,
      pages: within(contents.pages),
      icon: within(contents.icon),
      warnings,
      handOver,
    };
    Reflect.set(globalThis, PACKED, facts);
  }
  for (const warning of warnings) console.error(warning);
  if (contents.hooks) addHooks(join(folder, contents.hooks));
}

/**
 * `fork`, and code that spawns `process.execPath`, mean Node when they start this program. Returns their script and its
 * arguments. Node's own flags are passed over, since an executable cannot take them.
 */
function askedOfNode(folder: string): string[] | undefined {
  const args = process.argv.slice(2);
  const isChild = process.env[PARENT_VARIABLE] === `${process.ppid} ${process.execPath}`;
  const at = args.findIndex((arg, index) => !arg.startsWith('-') && !VALUED_FLAG.test(`${args[index - 1]}`));
  const script = at < 0 ? undefined : resolve(`${args[at]}`);
  // Starting the app once more in its place would never end.
  if (
    isChild &&
    args.slice(0, at < 0 ? undefined : at).some((arg) => /^(-e|-p|--eval|--print)(=|$)/.test(arg))
  ) {
    console.error(
      'An executable cannot run code from its command line, as Node does. Put the code in a file.',
    );
    process.exit(9);
  }
  const isScript =
    script &&
    (script.startsWith(folder + sep) || ((isChild || process.send) && /\.[cm]?[jt]s$/.test(script)));
  return isScript ? [script, ...args.slice(at + 1)] : undefined;
}

/** Node 20 has only the hooks that run on a thread, and the latest warn of those. */
function addHooks(path: string): void {
  const { registerHooks } = Module as { registerHooks?(hooks: object): void };
  if (registerHooks) registerHooks(Module.createRequire(path)(path));
  else Module.register(pathToFileURL(path));
}

try {
  start();
} catch (cause) {
  const error = new Error(
    `The app could not unpack its files: ${messageOf(cause)}.${isDiskFull(cause) ? ' Free some space on the disk of your cache folder.' : ''}`,
    { cause },
  );
  console.error(error.message);
  log.add(error);
  process.exit(1);
}
Module.runMain();
