// Windows Forms, through PowerShell, on Windows and from WSL. Text goes both ways as base64, past any code page.
import { outputOf, POWERSHELL } from '../../base/programs.js';
import { onPath } from '../find-browser.js';
import { isWsl } from '../remote/places.js';
import { type DialogProgram, filtersOf, notAPath, type Question, startOf } from './question.js';

/** The owner keeps it in front of the browser. `SaveFileDialog` asks before replacing by itself. */
const SCRIPT = `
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
  const script = `$question = '${Buffer.from(JSON.stringify({ class: dialog, settings })).toString('base64')}'${SCRIPT}`;
  return {
    file,
    args: [
      '-NoProfile',
      '-NonInteractive',
      '-STA',
      '-EncodedCommand',
      Buffer.from(script, 'utf16le').toString('base64'),
    ],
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
