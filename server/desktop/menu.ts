// Puts an executable in a Linux user's menu, by the Desktop Entry Specification.

import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { userFolder } from '../system/files.js';

type MenuItem = Record<'appId' | 'className' | 'name' | 'icon' | 'hostname', string>;

/** It is done at each start, so that the entry follows an executable that has been moved. */
export function addToMenu({ appId, name, icon, hostname, className }: MenuItem): void {
  const data = userFolder('data');
  // A copy, since the cache may be cleaned.
  const iconPath = join(data, 'lasttab', `${appId}.png`);
  // Chromium makes the window's names from the host and the path of its first address.
  const windowName = `${hostname}____lasttab_app_${className}`;
  const program = `"${process.execPath.replace(/["`$\\]/g, '\\$&').replaceAll('%', '%%')}"`;
  // `TryExec` hides the entry once the file has been deleted.
  const fields = {
    Type: 'Application',
    Name: name,
    Icon: iconPath,
    Exec: program,
    TryExec: process.execPath,
  };
  const write = (file: string, more: Record<string, string>): void => {
    const lines = Object.entries({ ...fields, ...more }).map(([key, value]) => `${key}=${escaped(value)}\n`);
    update(join(data, 'applications', `${file}.desktop`), Buffer.from(`[Desktop Entry]\n${lines.join('')}`));
  };
  update(iconPath, readFileSync(icon));
  write(`lasttab-${appId}`, { StartupWMClass: windowName });
  // On Wayland a window has another name, and is matched to the entry that is called so. An entry has only one class.
  write(`chrome-${windowName}-Default`, { NoDisplay: 'true' });
}

function escaped(value: string): string {
  return value
    .replaceAll('\\', '\\\\')
    .replaceAll('\n', '\\n')
    .replaceAll('\r', '\\r')
    .replaceAll('\t', '\\t');
}

/** A desktop reads its whole menu again after any write. */
function update(path: string, bytes: Buffer): void {
  if (existsSync(path) && bytes.equals(readFileSync(path))) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, bytes);
}
