// Opens a URL in the right browser, or says why not.
import { type ChildProcess, spawn } from 'node:child_process';
import { basename } from 'node:path';
import { hasDisplay, isOverSsh, isWsl, starter } from '../base/environment.js';
import { messageOf } from '../base/errors.js';
import type { CommonOptions, Notice } from '../base/types.js';
import type { Found, Program } from './find-browser.js';

type BrowserChoice = Pick<CommonOptions, 'open' | 'browser' | 'window'>;

export type Opening = 'begun' | 'unwanted' | 'impossible' | 'failed';

/** How a window differs from a tab: its first address, and perhaps who starts the browser, if `start` resolves with `true`. */
export interface WindowOpening {
  url: string;
  start?: ((browser: Program, url: string) => Promise<boolean>) | undefined;
}

/** Resolves once the launch has begun, or with why it has not. A launcher that fails later is a notice. */
export async function openBrowser(
  url: string,
  choice: BrowserChoice,
  notify: (notice: Notice) => void,
  window: WindowOpening = { url },
): Promise<Opening> {
  const wanted = choice.browser ?? (process.env.BROWSER || undefined);
  if (choice.open === false || starter() || wanted?.toLowerCase() === 'none') return 'unwanted';
  // The system's own browser need not be looked for.
  const { chosen, frame }: Found =
    wanted || choice.window
      ? (await import('./find-browser.js')).findFor(wanted, Boolean(choice.window))
      : {};
  const obstacle =
    chosen && isTextBrowser(chosen) ? 'a text browser cannot run the app' : !wanted && missingScreen();
  if (obstacle) {
    notify({ code: 'no-browser', message: `No browser was opened: ${obstacle}. Open the address yourself.` });
    return 'impossible';
  }

  const fail = (why: string): void =>
    notify({
      code: 'open-failed',
      message: `Could not open the browser: ${why}. Open the address yourself.`,
    });
  try {
    if (choice.window && !frame) {
      notify({
        code: 'no-window',
        message: 'A window needs Chrome, Chromium, Edge, Brave or Vivaldi, so this is an ordinary tab.',
      });
    }
    if (frame && (await window.start?.(frame, window.url))) return 'begun';
    const launcher = frame
      ? run(frame, `--app=${window.url}`)
      : chosen
        ? run(chosen, url)
        : await openBySystem(url, wanted);
    // Only failure means anything: a browser that hands over to a running one exits at once.
    const judge = (code: number | null): void => {
      if (code) fail(`${launcher.spawnfile} exited with code ${code}`);
    };
    judge(launcher.exitCode);
    launcher.once('exit', judge).once('error', (error) => fail(error.message));
    return 'begun';
  } catch (error) {
    fail(messageOf(error));
    return 'failed';
  }
}

function isTextBrowser({ file }: Program): boolean {
  return /^(lynx|e?links2?|w3m|www-browser)$/.test(basename(file));
}

function missingScreen(): string | undefined {
  if (isOverSsh()) return 'this is an SSH session';
  // Without a display, xdg-open falls back to a text browser.
  return usesXdg() && !hasDisplay() ? 'there is no display' : undefined;
}

function usesXdg(): boolean {
  return process.platform !== 'darwin' && process.platform !== 'win32' && !isWsl();
}

export function argumentsFor({ args }: Program, url: string): string[] {
  return args.some((arg) => arg.includes('%s'))
    ? args.map((arg) => arg.split('%s').join(url))
    : [...args, url];
}

function run(program: Program, url: string): ChildProcess {
  // Detached, so that Ctrl-C in the terminal does not reach the user's browser.
  const child = spawn(program.file, argumentsFor(program, url), { stdio: 'ignore', detached: true });
  child.unref();
  return child;
}

async function openBySystem(url: string, name: string | undefined): Promise<ChildProcess> {
  if (name && (usesXdg() || isWsl())) throw new Error(`"${name}" is not installed, or not on PATH`);
  const { default: open } = await import('open');
  return open(url, name ? { app: { name } } : {});
}
