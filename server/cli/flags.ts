// The command line's flags. The parser and `--help` both go by this table.

interface Described {
  /** How the help names its value. A flag without this takes none. */
  value?: string;
  help: string;
}

const GROUPS = {
  Browser: {
    'no-open': { help: 'print the address only (as does BROWSER=none)' },
    browser: { value: 'NAME', help: "a browser's name or path (default: BROWSER, else the system's)" },
    window: { help: 'a window with no browser chrome' },
    'window-size': { value: 'WxH', help: 'the same, of this size the first time, such as 900x600' },
    standalone: { help: 'the same, in a profile of its own: it comes to the front, and closes with the app' },
  },
  Server: {
    port: { value: 'N', help: '0 takes any free port (default: the same port on every launch)' },
    host: { value: 'ADDRESS', help: 'listen there, such as 0.0.0.0 in a container (default: 127.0.0.1)' },
    localhost: { help: 'open it by the name localhost, as passkeys need' },
    name: { value: 'NAME', help: "the app's name and identity" },
    spa: { help: 'answer unknown pages with the index' },
    header: { value: "'NAME: VALUE'", help: "add it to the app's responses; may be repeated" },
    target: { value: 'URL', help: 'the loopback address to front' },
    'stop-signal': {
      value: 'NAME',
      help: 'stop the command with SIGINT (the default, as Ctrl-C does) or SIGTERM',
    },
    'allow-host': { value: 'HOST', help: 'also answer to this host name; may be repeated' },
    'no-auth': { help: 'need no token' },
    'keep-alive': { help: 'tabs never end the app' },
  },
  Answers: {
    ask: { help: 'print the value that the page gives to lasttab.finish()' },
    input: { value: 'FILE|-', help: 'JSON that the page reads as lasttab.input' },
  },
  Executables: {
    compile: { value: 'ENTRY', help: 'the app’s script, which calls run()' },
    outfile: { value: 'NAME', help: 'the file to make' },
    include: { value: 'PATH', help: 'also pack this file, folder or package; may be repeated' },
    icon: { value: 'PNG', help: 'make it an app of the desktop, with this icon' },
  },
  'Waits, such as 500ms, 30s, 2m, 8h or never': {
    grace: { value: 'T', help: 'for a closed tab to be reopened (0ms)' },
    'reconnect-timeout': {
      value: 'T',
      help: 'after a connection breaks (2s; 10s in a live browser; 1m when remote)',
    },
    'heartbeat-timeout': { value: 'T', help: 'for a browser that does not answer (30s)' },
    'away-timeout': { value: 'T', help: 'for a tab on another page (5m)' },
    'asleep-timeout': { value: 'T', help: 'for a discarded tab (8h)' },
    'connect-timeout': { value: 'T', help: 'for the first tab, and for the command to listen (5m)' },
    'drain-timeout': { value: 'T', help: 'for requests in flight, and for the command to stop (10s)' },
  },
  Output: {
    json: { help: 'one JSON object a line on stdout' },
    quiet: { help: 'errors only' },
    help: { help: 'print this' },
    version: { help: 'print the version' },
  },
} satisfies Record<string, Record<string, Described>>;

type Groups = typeof GROUPS;
export type Flag = { [Title in keyof Groups]: keyof Groups[Title] }[keyof Groups];

export const FLAGS: Record<Flag, Described> = Object.assign({}, ...Object.values(GROUPS));

export function isFlag(name: string): name is Flag {
  return Object.hasOwn(FLAGS, name);
}

const USAGE = `Open a local web app in the browser, and exit when its last tab closes.

Usage
  lasttab [folder | file.html] [options]   serve it (the current folder by default)
  lasttab [options] -- command…            run a server, and front it
  lasttab --target URL [options]           front a server that is already running
  lasttab --compile ENTRY [folder] --outfile NAME   make an app into one executable
`;

export function help(): string {
  const lineOf = ([name, { value = '', help }]: [string, Described]): string =>
    `  ${`--${name} ${value}`.padEnd(26)}${help}\n`;
  const groups = Object.entries(GROUPS).map(
    ([title, flags]) => `${title}\n${Object.entries(flags).map(lineOf).join('')}`,
  );
  return [USAGE, ...groups].join('\n');
}
