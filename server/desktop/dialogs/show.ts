// Runs the system's dialog, and sees to it that it never outlives whoever asked.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { basename, extname } from 'node:path';
import { hasDisplay, isWsl, linesIn, starter } from '../../base/environment.js';
import { LasttabError, messageOf } from '../../base/errors.js';
import { onAbort, until, within } from '../../base/time.js';
import { environmentWith, utf8Locale } from '../../system/programs.js';
import { type DialogProgram, linuxDialog, macDialog, type Question, windowsDialog } from './programs.js';

/** Ends the program when its own input closes, which it does even if this process is killed. Windows does so by itself. */
const TIED_TO_INPUT =
  'exec 3<&0; "$@" 3<&- & dialog=$!; (read _ <&3; kill $dialog) >&- 2>&- & wait $dialog; code=$?; kill $! 2>&-; exit $code';
/** zenity exits as for Cancel when it has no display. */
const NO_DISPLAY = /(cannot|failed to|could not) (open|connect to) display/i;
const OUTPUT_WAIT = 500;
/** A test may click first, and answer then. */
const STARTER_WAIT = 5000;

function noDialog(why: string): LasttabError {
  return new LasttabError('no-dialog', `No dialog can be shown: ${why}, or have the user type the path.`);
}

let turn: Promise<unknown> = Promise.resolve();
let answered = 0;

/** One at a time. One that is called off while it waits for its turn ends at once. */
export function showDialog(question: Question, signal: AbortSignal): Promise<string[] | null> {
  let hasBegun = false;
  const asking = turn.then(() => {
    hasBegun = true;
    return signal.aborted ? null : askForWholeName(question, signal);
  });
  turn = asking.catch(() => {});
  return new Promise((resolve, reject) => {
    const unwatch = onAbort(signal, () => hasBegun || resolve(null));
    void asking.then(resolve, reject).finally(unwatch);
  });
}

/** Only Windows adds an extension by itself. Where the longer name is taken, the dialog opens on it again, and so asks. */
async function askForWholeName(question: Question, signal: AbortSignal): Promise<string[] | null> {
  const answers = starter()?.answers;
  const paths = await (answers ? askStarter(answers, signal) : askSystem(question, signal));
  const [path] = paths ?? [];
  const [extension = '*'] = question.filters?.[0]?.extensions ?? [];
  // A number, as in "march.2026", is no extension.
  if (!path || question.kind !== 'save' || extension === '*' || /^\.\d*\p{L}[\p{L}\d]*$/u.test(extname(path)))
    return paths;
  if (existsSync(path) || path.endsWith(`.${extension}`)) return paths;
  const whole = `${path.replace(/\.$/, '')}.${extension}`;
  return existsSync(whole) && !answers
    ? askForWholeName({ ...question, defaultPath: whole }, signal)
    : [whole];
}

async function askStarter(file: string, signal: AbortSignal): Promise<string[] | null> {
  const next = (): string[] | undefined => linesIn<string[]>(file)[answered];
  const isAnswered = await until(() => next() !== undefined, STARTER_WAIT, signal);
  if (signal.aborted) return null;
  if (!isAnswered) throw noDialog('the app is under test, and has been given no answer. Call answerDialog()');
  const paths = next() as string[];
  answered++;
  return paths.length > 0 ? paths : null;
}

async function askSystem(question: Question, signal: AbortSignal): Promise<string[] | null> {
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
  const unwatch = onAbort(signal, close);
  try {
    let [output, complaint] = ['', ''];
    child.stdout.setEncoding('utf8').on('data', (text) => {
      output += text;
    });
    child.stderr.setEncoding('utf8').on('data', (text) => {
      complaint += text;
    });
    const allRead = Promise.all([once(child.stdout, 'end'), once(child.stderr, 'end')]).catch(() => {});
    const [code] = await once(child, 'exit');
    // A helper that the program has started may keep its output open.
    await within(OUTPUT_WAIT, allRead, signal);
    if (code === program.cancelCode && !NO_DISPLAY.test(complaint)) return null;
    if (code !== 0) throw new Error(complaint.trim().split('\n').at(-1) || `exit code ${code}`);
    const paths = (await program.pathsIn(output)).filter(Boolean);
    return paths.length > 0 && !signal.aborted ? paths : null;
  } catch (error) {
    if (signal.aborted) return null;
    if (error instanceof LasttabError) throw error;
    throw noDialog(`${basename(program.file)} has failed (${messageOf(error)}). Start the app on a desktop`);
  } finally {
    unwatch();
    for (const stream of child.stdio) stream?.destroy();
  }
}

async function programFor(question: Question, signal: AbortSignal): Promise<DialogProgram> {
  if (process.platform === 'darwin') return macDialog(question);
  const onWindows =
    process.platform === 'win32' || isWsl() ? await windowsDialog(question, signal) : undefined;
  if (onWindows) return onWindows;
  if (!hasDisplay()) throw noDialog('there is no display. Start the app on a desktop');
  const program = linuxDialog(question);
  if (!program) throw noDialog('neither zenity nor kdialog is installed. Install one of them');
  return program;
}
