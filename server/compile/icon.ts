// `--icon`: what Windows and macOS expect of an app. On Linux the executable sees to that itself, as it starts.

import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { invalid } from '../base/check.js';
import { attempt } from '../base/errors.js';
import { appIdOf } from '../desktop/stored.js';
import { escapeHtml } from '../http/page.js';
import { codesign, withNoConsole } from './executable.js';

const PNG = '89504e470d0a1a0a';
/** macOS's name for an icon of each size. */
const SIZES: Record<number, string> = { 128: 'ic07', 256: 'ic08', 512: 'ic09', 1024: 'ic10' };
/** The program in a macOS app. It is there only in those that we have made. */
export const BUNDLED_PROGRAM = 'Contents/MacOS/lasttab-app';
/** macOS starts no second copy of an app that is running. This one ends at once, so each double click is a launch. */
const LAUNCHER = '#!/bin/sh\n"$(dirname "$0")/lasttab-app" "$@" &\n';

export interface Icon {
  png: Buffer;
  size: number;
}

export function readIcon(path: string): Icon {
  const png = attempt(() => readFileSync(path));
  if (!png) throw invalid(`There is no file at "${path}". Give --icon the path of a PNG.`);
  if (png.length < 24 || png.toString('hex', 0, 8) !== PNG)
    throw invalid(`"${path}" is not a PNG. Save it as one.`);
  const [size, height] = [png.readUInt32BE(16), png.readUInt32BE(20)];
  if (size !== height || !SIZES[size])
    throw invalid(`"${path}" has ${size} by ${height} pixels. An icon is a square of 128, 256, 512 or 1024.`);
  return { png, size };
}

export function asWindowsApp(
  resedit: typeof import('resedit'),
  program: Buffer,
  { png, size }: Icon,
  name: string,
): Buffer {
  const { NtExecutable, NtExecutableResource, Resource, Data } = resedit;
  const executable = NtExecutable.from(program);
  const resources = NtExecutableResource.from(executable);
  const [{ id = 1, lang = 1033 } = {}] = Resource.IconGroupEntry.fromEntries(resources.entries);
  // An icon's entry has one byte for its size, and 0 for all that are larger.
  const item = Data.RawIconItem.from(png, size % 256, size % 256, 32);
  Resource.IconGroupEntry.replaceIconsForResource(resources.entries, id, lang, [item]);
  for (const version of Resource.VersionInfo.fromEntries(resources.entries)) {
    for (const language of version.getAllLanguagesForStringValues())
      version.setStringValues(language, { FileDescription: name, ProductName: name });
    version.outputToResourceEntries(resources.entries);
  }
  resources.outputResource(executable);
  return withNoConsole(Buffer.from(executable.generate()));
}

/** Moves the program into a new folder `bundle`. */
export function asMacApp(bundle: string, program: string, { png, size }: Icon, name: string): void {
  const facts = {
    CFBundleName: name,
    CFBundleIdentifier: `lasttab.app${appIdOf(`name:${name}`)}`,
    CFBundleExecutable: 'launch',
    CFBundleIconFile: 'icon.icns',
    CFBundlePackageType: 'APPL',
  };
  const entries = Object.entries(facts).map(
    ([key, value]) => `<key>${key}</key><string>${escapeHtml(value)}</string>\n`,
  );
  const plist = `<?xml version="1.0" encoding="UTF-8"?>\n<plist version="1.0"><dict>\n${entries.join('')}</dict></plist>\n`;
  for (const folder of ['MacOS', 'Resources'])
    mkdirSync(join(bundle, 'Contents', folder), { recursive: true });
  renameSync(program, join(bundle, BUNDLED_PROGRAM));
  writeFileSync(join(bundle, 'Contents/MacOS/launch'), LAUNCHER, { mode: 0o755 });
  writeFileSync(join(bundle, 'Contents/Info.plist'), plist);
  writeFileSync(join(bundle, 'Contents/Resources/icon.icns'), chunk('icns', chunk(`${SIZES[size]}`, png)));
  codesign('--force', '--sign', '-', bundle);
}

function chunk(type: string, content: Buffer): Buffer {
  const head = Buffer.alloc(8, type);
  head.writeUInt32BE(8 + content.length, 4);
  return Buffer.concat([head, content]);
}
