// What this process can tell of how it was started: where the browser is, and what lies around the app.

import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import type { CloseReason } from '../shared/protocol.js';
import { attempt } from './errors.js';

export function isOverSsh(): boolean {
  return Boolean(process.env.SSH_CONNECTION || process.env.SSH_CLIENT || process.env.SSH_TTY);
}

/** Of X11 or Wayland. */
export function hasDisplay(): boolean {
  return Boolean(process.env.DISPLAY || process.env.WAYLAND_DISPLAY);
}

export function isWsl(): boolean {
  return Boolean(process.env.WSL_DISTRO_NAME);
}

export function isInCodespace(): boolean {
  return codespaceHosts(0).length > 0;
}

/** The name under which GitHub forwards a port of this codespace, if it is one. */
export function codespaceHosts(port: number | undefined): string[] {
  const { CODESPACE_NAME: name, GITHUB_CODESPACES_PORT_FORWARDING_DOMAIN: domain } = process.env;
  return name && domain ? [`${name}-${port}.${domain}`.toLowerCase()] : [];
}

/** Docker and Podman leave these marks. An editor's container does not count, since it forwards loopback. */
export function isShutInContainer(): boolean {
  if (process.env.REMOTE_CONTAINERS || isInCodespace()) return false;
  return Boolean(process.env.container) || existsSync('/.dockerenv') || existsSync('/run/.containerenv');
}

/** The environment variable that every descendant of a wrapped command inherits. */
export const COMMAND_MARK = 'LASTTAB_COMMAND';

/** Where a wrapped command's stand-in browser finds lasttab, as `port:secret`. */
export const RELAY_VARIABLE = 'LASTTAB_OPEN';
/** The user's own `BROWSER`, whose place the stand-in has taken. */
export const REAL_BROWSER_VARIABLE = 'LASTTAB_BROWSER';

/**
 * What an executable knows of the app inside it. Its start script is a bundle of its own, so this is passed by a global.
 * Each path is absolute.
 */
export interface Packed {
  /** Where the app's files have been unpacked. */
  folder: string;
  pages: string | undefined;
  icon: string | undefined;
  /** What the user must be told of the unpacking. */
  warnings: string[];
  /** Ends the start script's own watch for crashes. */
  handOver(): void;
}

export const PACKED = Symbol.for('lasttab.packed');

/** Nothing, unless this process is an executable that runs its app. */
export function packed(): Packed | undefined {
  return Reflect.get(globalThis, PACKED);
}

/**
 * A program may start the app in order to open its pages by itself, as `lasttab/test` does. It describes itself in this
 * variable. The app then opens no browser and no dialog, takes any free port, and says what becomes of it.
 */
export const STARTER_VARIABLE = 'LASTTAB_STARTER';

/** Each file has one JSON value on a line. */
export interface Starter {
  /** The file for the app's reports. */
  reports: string;
  /** The file with the answers to its dialogs. */
  answers: string;
  dataFolder: string;
}

export type Report = { event: 'ready'; url: string; pid: number } | { event: 'closed'; reason: CloseReason };

let known: Starter | undefined;

export function starter(): Starter | undefined {
  const given = process.env[STARTER_VARIABLE];
  known ??= given ? JSON.parse(given) : undefined;
  // What the app itself starts is no business of the starter's.
  delete process.env[STARTER_VARIABLE];
  return known;
}

export function tellStarter(report: Report): void {
  const file = starter()?.reports;
  // It may have gone, and taken its folder along.
  if (file) attempt(() => appendFileSync(file, `${JSON.stringify(report)}\n`));
}

export function linesIn<Line>(file: string): Line[] {
  return readFileSync(file, 'utf8')
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}
