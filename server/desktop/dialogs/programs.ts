// What a dialog asks, and how each system's program is to ask it. Users' text is only ever an argument, or encoded data.

import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isWsl } from '../../base/environment.js';
import { attempt, LasttabError } from '../../base/errors.js';
import { randomSecret } from '../../base/secrets.js';
import { outputOf, POWERSHELL } from '../../system/programs.js';
import { onPath } from '../find-browser.js';
import { linuxProgram } from './box.js';

export interface DialogFilter {
  name: string;
  /** Such as `png`, or `*` for any. */
  extensions: readonly string[];
}

export interface Question {
  kind: 'file' | 'folder' | 'save';
  title?: string | undefined;
  multiple?: boolean | undefined;
  filters?: readonly DialogFilter[] | undefined;
  defaultPath?: string | undefined;
}

export interface DialogProgram {
  file: string;
  args: string[];
  /** The exit code with which it reports Cancel, if it is not 0. */
  cancelCode?: number;
  pathsIn(output: string): string[] | Promise<string[]>;
}

/** Where the dialog begins, as a folder and perhaps a name in it. */
function startOf({ defaultPath }: Question): { folder: string; name: string } | undefined {
  if (defaultPath === undefined) return undefined;
  const path = resolve(defaultPath);
  // It may be a file that is yet to be written.
  if (attempt(() => statSync(path).isDirectory())) return { folder: path, name: '' };
  return { folder: dirname(path), name: basename(path) };
}

/** Each program has its own marks between a filter's parts, and no way to escape them. */
function filtersOf({ kind, filters = [] }: Question): { name: string; patterns: string[] }[] {
  return (kind === 'folder' ? [] : filters).map(({ name, extensions }) => ({
    name: name.replace(/[|()\n]|;;/g, ' '),
    patterns: extensions.map((one) => (one === '*' ? '*' : `*.${one}`)),
  }));
}

function notAPath(chosen: string): LasttabError {
  const message = `“${chosen}” has no path that this app can open. Choose a file on this computer, or mount that place first.`;
  return new LasttabError('no-dialog', message);
}

/** zenity(1) or kdialog. Each prints the path and a line end, and exits with 1 on Cancel. */
export function linuxDialog(question: Question): DialogProgram | undefined {
  const file = linuxProgram();
  return file ? (file.endsWith('kdialog') ? kdialog : zenity)(file, question) : undefined;
}

function zenity(file: string, question: Question): DialogProgram {
  const { kind, title, multiple } = question;
  const start = startOf(question);
  // Any fixed mark could be part of a name.
  const separator = randomSecret();
  // Its patterns mind the case, and cameras write JPG.
  const anyCase = (pattern: string): string =>
    pattern.replace(/[a-z]/gi, (letter) => `[${letter.toLowerCase()}${letter.toUpperCase()}]`);
  const args = [
    '--file-selection',
    ...{ file: [], folder: ['--directory'], save: ['--save', '--confirm-overwrite'] }[kind],
    ...(multiple ? ['--multiple', `--separator=${separator}`] : []),
    ...(title ? [`--title=${title}`] : []),
    ...(start ? [`--filename=${join(start.folder, '/')}${start.name}`] : []),
    ...filtersOf(question).map(
      ({ name, patterns }) => `--file-filter=${name} | ${patterns.map(anyCase).join(' ')}`,
    ),
  ];
  return { file, args, cancelCode: 1, pathsIn: (output) => output.slice(0, -1).split(separator) };
}

/** It can give only one folder. Several files are asked for as URLs, in which a line end is escaped. */
function kdialog(file: string, question: Question): DialogProgram {
  const { kind, title } = question;
  const start = startOf(question);
  const isList = kind === 'file' && question.multiple;
  const filter = filtersOf(question).map(({ name, patterns }) => `${name} (${patterns.join(' ')})`);
  const args = [
    ...(title ? [`--title=${title}`] : []),
    ...(isList
      ? ['--multiple', '--separate-output', '--getopenurl']
      : [{ file: '--getopenfilename', folder: '--getexistingdirectory', save: '--getsavefilename' }[kind]]),
    '--',
    start ? join(start.folder, start.name) : process.cwd(),
    ...(filter.length > 0 ? [filter.join('\n')] : []),
  ];
  // The URL parser would drop a space at the end.
  const pathOf = (chosen: string): string => {
    if (chosen.startsWith('file:///'))
      return fileURLToPath(chosen.replaceAll(' ', '%20').replaceAll('\\', '%5C'));
    // It can browse a network that is not mounted, and then gives an address such as smb://.
    if (!chosen.startsWith('/')) throw notAPath(chosen);
    return chosen;
  };
  return {
    file,
    args,
    cancelCode: 1,
    pathsIn: (output) => (isList ? output.split('\n') : [output.slice(0, -1)]).filter(Boolean).map(pathOf),
  };
}

/** For osascript(1), which takes its question and gives its answer as JSON. The error -128 is Cancel. */
const ON_MACOS = `function run([json]) {
  const { command, options, folder } = JSON.parse(json);
  const app = Application.currentApplication();
  app.includeStandardAdditions = true;
  app.activate();
  if (folder) options.defaultLocation = Path(folder);
  try {
    return JSON.stringify([].concat(app[command](options)).map(String));
  } catch (error) {
    if (error.errorNumber === -128) return '[]';
    throw error;
  }
}`;

export function macDialog(question: Question): DialogProgram {
  const { kind, title, multiple = false, filters = [] } = question;
  const start = startOf(question);
  // It has one list of types, and no menu of filters.
  const types = filters.flatMap(({ extensions }) => extensions.map((one) => one.split('.').at(-1)));
  // A first type of four letters, such as json, would grey out every file. So one that matches nothing goes ahead.
  const ofType = kind === 'file' && types.length > 0 && !types.includes('*') ? ['.', ...types] : undefined;
  const own =
    kind === 'save'
      ? { defaultName: start?.name || undefined }
      : { multipleSelectionsAllowed: multiple, ofType };
  const command = { file: 'chooseFile', folder: 'chooseFolder', save: 'chooseFileName' }[kind];
  const json = JSON.stringify({
    command,
    options: { withPrompt: title, ...own },
    folder: start && nearestFolder(start.folder),
  });
  return {
    file: onPath('osascript') ?? '/usr/bin/osascript',
    args: ['-l', 'JavaScript', '-e', ON_MACOS, json],
    pathsIn: JSON.parse,
  };
}

/** It fails on one that is missing. */
function nearestFolder(path: string): string {
  return existsSync(path) || path === dirname(path) ? path : nearestFolder(dirname(path));
}

/**
 * Windows Forms, through PowerShell, on Windows and from WSL. Text goes both ways as base64, past any code page. The owner
 * keeps the dialog in front of the browser. `SaveFileDialog` asks before replacing by itself.
 */
const ON_WINDOWS = `
$ErrorActionPreference = 'Stop'
Add-Type -AssemblyName System.Windows.Forms
$ask = [Text.Encoding]::UTF8.GetString([Convert]::FromBase64String($question)) | ConvertFrom-Json
$dialog = New-Object "System.Windows.Forms.$($ask.class)"
foreach ($setting in $ask.settings.PSObject.Properties) { $dialog.($setting.Name) = $setting.Value }
if ($dialog.ShowDialog((New-Object System.Windows.Forms.Form -Property @{ TopMost = $true })) -eq 'OK') {
  $paths = if ($ask.class -eq 'FolderBrowserDialog') { $dialog.SelectedPath } else { $dialog.FileNames }
  foreach ($path in $paths) { [Convert]::ToBase64String([Text.Encoding]::UTF8.GetBytes($path)) }
}`;

/** It can give only one folder. */
export async function windowsDialog(
  question: Question,
  signal: AbortSignal,
): Promise<DialogProgram | undefined> {
  const file = isWsl() ? onPath('powershell.exe') : POWERSHELL;
  if (!file) return undefined;
  const convert = async (flag: string, path: string): Promise<string> =>
    isWsl() ? (await outputOf('wslpath', [flag, path], signal)).slice(0, -1) : path;
  const { kind, title, multiple } = question;
  const start = startOf(question);
  const folder = start && (await convert('-w', start.folder));
  const filter = filtersOf(question).map(({ name, patterns }) => `${name}|${patterns.join(';')}`);
  const settings =
    kind === 'folder'
      ? { Description: title, SelectedPath: folder }
      : {
          Title: title,
          InitialDirectory: folder,
          FileName: start?.name,
          Filter: filter.join('|'),
          Multiselect: kind === 'file' ? multiple : undefined,
        };
  const dialog = { file: 'OpenFileDialog', folder: 'FolderBrowserDialog', save: 'SaveFileDialog' }[kind];
  const script = `$question = '${Buffer.from(JSON.stringify({ class: dialog, settings })).toString('base64')}'${ON_WINDOWS}`;
  const encoded = Buffer.from(script, 'utf16le').toString('base64');
  return {
    file,
    args: ['-NoProfile', '-NonInteractive', '-STA', '-EncodedCommand', encoded],
    pathsIn: (output) =>
      Promise.all(
        (output.match(/\S+/g) ?? []).map(async (line) => {
          const chosen = `${Buffer.from(line, 'base64')}`;
          const path = await convert('-u', chosen);
          if (!path) throw notAPath(chosen);
          return path;
        }),
      ),
  };
}
