// Finds browsers on this machine.
import { basename, delimiter, dirname, isAbsolute } from 'node:path';
import which from 'which';
import { isWsl } from '../base/environment.js';

interface Names {
  posix: string[];
  flatpak: string;
  mac?: string;
  windows: string;
}

/** In order of preference for a window. */
const CHROMIUM_FAMILY: Record<string, Names> = {
  chrome: {
    posix: ['google-chrome', 'google-chrome-stable'],
    flatpak: 'com.google.Chrome',
    mac: 'Google Chrome',
    windows: 'Google/Chrome/Application/chrome.exe',
  },
  chromium: {
    posix: ['chromium-browser'],
    flatpak: 'org.chromium.Chromium',
    mac: 'Chromium',
    windows: 'Chromium/Application/chrome.exe',
  },
  edge: {
    posix: ['microsoft-edge', 'microsoft-edge-stable'],
    flatpak: 'com.microsoft.Edge',
    mac: 'Microsoft Edge',
    windows: 'Microsoft/Edge/Application/msedge.exe',
  },
  brave: {
    posix: ['brave-browser'],
    flatpak: 'com.brave.Browser',
    mac: 'Brave Browser',
    windows: 'BraveSoftware/Brave-Browser/Application/brave.exe',
  },
  vivaldi: {
    posix: ['vivaldi-stable'],
    flatpak: 'com.vivaldi.Vivaldi',
    mac: 'Vivaldi',
    windows: 'Vivaldi/Application/vivaldi.exe',
  },
};

/** On macOS it is left to `open`, since its own program cannot hand an address to a running Firefox. */
const FIREFOX: Names = {
  posix: ['firefox-esr'],
  flatpak: 'org.mozilla.firefox',
  windows: 'Mozilla Firefox/firefox.exe',
};
const BROWSERS = new Map([...Object.entries(CHROMIUM_FAMILY), ['firefox', FIREFOX]]);

/** A program and its arguments. `%s` stands for the URL, which otherwise goes last. */
export interface Program {
  file: string;
  args: string[];
}

export function onPath(name: string): string | undefined {
  // Node cannot start a batch file without a shell.
  const found = which.sync(name, { all: true, nothrow: true, pathExt: '.exe' });
  // Windows, and an empty entry of PATH, would look in the current folder, which may be somebody else's site.
  const isHere = (file: string): boolean =>
    !isAbsolute(file) || (process.platform === 'win32' && dirname(file) === process.cwd());
  return found?.find((file) => name !== basename(name) || !isHere(file));
}

export interface Found {
  /** The browser that the user has named. */
  chosen?: Program | undefined;
  /** One that can show a window with no browser chrome. */
  frame?: Program | undefined;
}

export function findFor(wanted: string | undefined, wantsWindow: boolean): Found {
  const chosen = wanted ? findBrowser(wanted) : undefined;
  if (!wantsWindow) return { chosen };
  const frame = wanted ? chosen : findBrowser(Object.keys(CHROMIUM_FAMILY).join(delimiter));
  return {
    chosen,
    frame: frame && /chrom|edge|brave|vivaldi/i.test(basename(frame.file)) ? frame : undefined,
  };
}

/** Reads a choice as `BROWSER` is written: a name, a path, a command with arguments, or a list of those. */
function findBrowser(choice: string): Program | undefined {
  for (const entry of choice.split(delimiter)) {
    const whole = findByName(entry);
    if (whole) return { file: whole, args: [] };
    const [name = '', ...args] = entry.match(/"[^"]*"|\S+/g)?.map((word) => word.replace(/^"|"$/g, '')) ?? [];
    const file = findByName(name);
    if (file) return { file, args };
  }
  return undefined;
}

function findByName(name: string): string | undefined {
  const names = BROWSERS.get(name.toLowerCase());
  // In WSL the user's browser, with its profile, is the one on Windows.
  const onWindows = names && isWsl() ? wslFolders().map((folder) => `${folder}/${names.windows}`) : [];
  for (const candidate of [...onWindows, name, ...(names ? placesOf(names) : [])]) {
    const file = candidate && onPath(candidate);
    if (file) return file;
  }
  return undefined;
}

function placesOf({ posix, flatpak, mac, windows }: Names): string[] {
  const { env } = process;
  if (process.platform === 'darwin')
    return mac ? ['', env.HOME].map((home) => `${home}/Applications/${mac}.app/Contents/MacOS/${mac}`) : [];
  // Flatpak's folders are not on PATH everywhere.
  const flatpaks = [env.XDG_DATA_HOME || `${env.HOME}/.local/share`, '/var/lib'].map(
    (folder) => `${folder}/flatpak/exports/bin/${flatpak}`,
  );
  if (process.platform !== 'win32') return [...posix, flatpak, ...flatpaks];
  return [env.PROGRAMFILES, env['PROGRAMFILES(X86)'], env.LOCALAPPDATA].map(
    (folder) => `${folder}/${windows}`,
  );
}

/** WSL adds Windows' own PATH to ours, which shows where the system drive and the user's folder are mounted. */
function wslFolders(): string[] {
  const path = process.env.PATH ?? '';
  const drive = /([^:]+)\/windows\/system32/i.exec(path)?.[1] ?? '/mnt/c';
  const own = /[^:]+\/AppData\/Local(?=\/)/i.exec(path) ?? [];
  return [`${drive}/Program Files`, `${drive}/Program Files (x86)`, ...own];
}
