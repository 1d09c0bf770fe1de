// Runs the system's dialog, and sees to it that it never outlives whoever asked.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { basename } from 'node:path';
import { LasttabError, messageOf } from '../../base/errors.js';
import { environmentWith, utf8Locale } from '../../base/programs.js';
import { until } from '../../base/time.js';
import { isWsl } from '../remote/places.js';
import { linuxDialog } from './linux.js';
import { macDialog } from './macos.js';
import type { DialogProgram, Question } from './question.js';
import { windowsDialog } from './windows.js';

/** Ends the program when its own input closes, which it does even if this process is killed. Windows does so by itself. */
const TIED_TO_INPUT =
  'exec 3<&0; "$@" 3<&- & dialog=$!; (read _ <&3; kill $dialog) >&- 2>&- & wait $dialog; code=$?; kill $! 2>&-; exit $code';
/** zenity exits as for Cancel when it has no display. */
const NO_DISPLAY = /(cannot|failed to|could not) (open|connect to) display/i;
const OUTPUT_WAIT = 500;

function noDialog(why: string): LasttabError {
  return new LasttabError('no-dialog', `No dialog can be shown: ${why}, or have the user type the path.`);
}

export async function showDialog(question: Question, signal: AbortSignal): Promise<string[] | null> {
  const program = await programFor(question, signal);
  if (signal.aborted) return null;
  const [file, args] =
    process.platform === 'win32'
      ? [program.file, program.args]
      : ['/bin/sh', ['-c', TIED_TO_INPUT, 'sh', program.file, ...program.args]];
  const child = spawn(file, args, { env: environmentWith(utf8Locale()) });
  const close = (): void => {
    if (process.platform === 'win32') child.kill();
    child.stdin.destroy();
  };
  signal.addEventListener('abort', close);
  try {
    let [output, complaint] = ['', ''];
    child.stdout.setEncoding('utf8').on('data', (text) => {
      output += text;
    });
    child.stderr.setEncoding('utf8').on('data', (text) => {
      complaint += text;
    });
    const [code] = await once(child, 'exit');
    // A helper that the program has started may keep its output open.
    await until(() => child.stdout.readableEnded && child.stderr.readableEnded, OUTPUT_WAIT, signal);
    if (code === program.cancelCode && !NO_DISPLAY.test(complaint)) return null;
    if (code !== 0) throw new Error(complaint.trim().split('\n').at(-1) || `exit code ${code}`);
    const paths = (await program.pathsIn(output)).filter(Boolean);
    return paths.length > 0 && !signal.aborted ? paths : null;
  } catch (error) {
    if (signal.aborted) return null;
    throw noDialog(`${basename(program.file)} has failed (${messageOf(error)}). Start the app on a desktop`);
  } finally {
    signal.removeEventListener('abort', close);
    for (const stream of child.stdio) stream?.destroy();
  }
}

async function programFor(question: Question, signal: AbortSignal): Promise<DialogProgram> {
  if (process.platform === 'darwin') return macDialog(question);
  const onWindows =
    process.platform === 'win32' || isWsl() ? await windowsDialog(question, signal) : undefined;
  if (onWindows) return onWindows;
  if (!process.env.DISPLAY && !process.env.WAYLAND_DISPLAY)
    throw noDialog('there is no display. Start the app on a desktop');
  const program = linuxDialog(question);
  if (!program) throw noDialog('neither zenity nor kdialog is installed. Install one of them');
  return program;
}
