// The system's own box for an error. The text is only ever an argument or a variable, and is never read as markup.
import { spawn, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { hasDisplay } from '../../base/environment.js';
import { environmentWith, POWERSHELL, utf8Locale } from '../../system/programs.js';

const ON_MACOS = `function run([title, message]) {
  const app = Application.currentApplication();
  app.includeStandardAdditions = true;
  app.activate();
  app.displayAlert(title, { message, as: 'critical' });
}`;
const ON_WINDOWS =
  "Add-Type -AssemblyName System.Windows.Forms; [Windows.Forms.MessageBox]::Show($env:BOX_TEXT, $env:BOX_TITLE, 'OK', 'Error', 'Button1', 'DefaultDesktopOnly')";

/** Resolves with whether it was shown, once it has been dismissed or `signal` has closed it. */
export async function showBox(title: string, text: string, signal?: AbortSignal): Promise<boolean> {
  const box = boxFor(title, text);
  if (!box) return false;
  const [file, args, options] = box;
  const child = spawn(file, args, { ...options, signal });
  return new Promise((resolve) =>
    child.once('error', () => resolve(false)).once('exit', () => resolve(true)),
  );
}

/** For a process that is exiting. It waits, since Windows would end the box along with it. */
export function showLastBox(title: string, text: string): void {
  const box = boxFor(title, text);
  if (box) spawnSync(...box);
}

function boxFor(
  givenTitle: string,
  givenText: string,
): [file: string, args: string[], options: object] | undefined {
  const [title, text] = [givenTitle.replaceAll('\0', ''), givenText.replaceAll('\0', '')];
  const env = environmentWith({ ...utf8Locale(), BOX_TITLE: title, BOX_TEXT: text });
  const options = { env, stdio: 'ignore', windowsHide: true };
  if (process.platform === 'win32') return [POWERSHELL, ['-NoProfile', '-Command', ON_WINDOWS], options];
  if (process.platform === 'darwin')
    return ['/usr/bin/osascript', ['-l', 'JavaScript', '-e', ON_MACOS, '--', title, text], options];
  const file = hasDisplay() && linuxProgram();
  if (!file) return undefined;
  // kdialog takes a backslash as an escape, and guesses whether a text is HTML. So it is given HTML.
  const html = `<p style="white-space:pre-wrap">${text.replace(/[&<\\]/g, (mark) => `&#${mark.charCodeAt(0)};`)}</p>`;
  const args = file.endsWith('kdialog')
    ? [`--title=${title}`, `--error=${html}`]
    : ['--error', '--no-markup', '--width=480', `--title=${title}`, `--text=${text}`];
  return [file, args, options];
}

/** zenity or kdialog, whichever suits the desktop. It loads no library, since it may be needed as the process exits. */
export function linuxProgram(): string | undefined {
  const { PATH = '', XDG_CURRENT_DESKTOP = '' } = process.env;
  const names = /KDE/.test(XDG_CURRENT_DESKTOP) ? ['kdialog', 'zenity'] : ['zenity', 'kdialog'];
  const folders = PATH.split(delimiter).filter(isAbsolute);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}
