// Turns the command line into options. Whatever it throws is wrong usage.

import { parseArgs } from 'node:util';
import {
  DEFAULT_WAITS,
  isHeader,
  isHostName,
  isWindowSize,
  SHORTEST_HEARTBEAT,
  type WaitName,
} from '../app/options.js';
import { address, checkValue, invalid, nearest, port as portRule } from '../base/check.js';
import { parseDuration } from '../base/time.js';
import type { ServerOptions } from '../base/types.js';
import type { Compiling } from '../compile/compile.js';
import { isLoopback } from '../http/origin.js';
import type { WindowSize } from '../shared/protocol.js';
import type { Wrapping } from '../wrap/wrap.js';
import { FLAGS, type Flag, isFlag } from './flags.js';

/** Each wait's flag, and its option. */
const WAITS = (Object.keys(DEFAULT_WAITS) as WaitName[]).map(
  (name) => [name.replace('Timeout', '-timeout') as Flag, name] as const,
);

/** Each flag that was given, with its values. One that takes none has an empty list. */
type Flags = Map<Flag, string[]>;

export interface Invocation extends Wrapping {
  root: string | undefined;
  compiling: Compiling | undefined;
  flags: Flags;
  options: ServerOptions;
}

export function parseCommandLine(argv: string[]): Invocation {
  const end = argv.indexOf('--');
  const command = end < 0 ? [] : argv.slice(end + 1);
  const { paths, flags } = readFlags(end < 0 ? argv : argv.slice(0, end));
  const last = (name: Flag): string | undefined => flags.get(name)?.at(-1);

  const target = parseTarget(last('target'));
  const fronting = command.length > 0 || target !== undefined;
  if (end >= 0 && !command[0])
    throw invalid('There is no command after "--". For example: lasttab -- npm run dev');
  if (paths.length > 1) {
    throw invalid(
      `Expected one folder or file, but got ${paths.length}. Quote a name with spaces, and put "--" before a command.`,
    );
  }
  if (fronting && (paths.length > 0 || flags.has('spa'))) {
    throw invalid(
      `${paths.length > 0 ? `"${paths[0]}"` : '--spa'} does not go with a command or --target. Give one or the other.`,
    );
  }

  const size = parseWindowSize(last('window-size'));
  const options: ServerOptions = {
    name: last('name'),
    browser: last('browser'),
    port: parsePort(last('port')),
    host: last('host'),
    localhost: flags.has('localhost'),
    allowHosts: flags.get('allow-host')?.map(parseHost),
    headers: parseHeaders(flags.get('header') ?? []),
    open: !flags.has('no-open'),
    auth: !flags.has('no-auth'),
    window: flags.has('standalone') ? { ...size, standalone: true } : (size ?? flags.has('window')),
    keepAlive: flags.has('keep-alive'),
    singleInstance: flags.has('ask') ? false : undefined,
  };
  if (options.host !== undefined) checkValue('--host', options.host, address);
  for (const [flag, name] of WAITS) options[name] = parseWait(flag, last(flag));
  const compiling = parseCompiling(flags, paths[0], command);
  const stopSignal = parseStopSignal(last('stop-signal'), command);
  return { root: paths[0], command, target, stopSignal, compiling, flags, options };
}

function readFlags(args: string[]): { paths: string[]; flags: Flags } {
  const paths: string[] = [];
  const flags: Flags = new Map();
  const valued = Object.entries(FLAGS).filter(([, { value }]) => value);
  const options = Object.fromEntries(valued.map(([name]) => [name, { type: 'string' } as const]));
  // Not strict, because the messages below say more than Node's.
  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    if (token.kind === 'positional') paths.push(token.value);
    if (token.kind !== 'option') continue;
    const { rawName, value } = token;
    const name = rawName === '-h' ? 'help' : token.name;
    if (!isFlag(name)) {
      const near = nearest(name, Object.keys(FLAGS));
      throw invalid(`Unknown option ${rawName}. ${near ? `Did you mean --${near}?` : 'See lasttab --help.'}`);
    }
    if (!FLAGS[name].value && value !== undefined)
      throw invalid(`${rawName} takes no value. Leave out "=${value}".`);
    if (FLAGS[name].value && (!value || value.startsWith('--')))
      throw invalid(`${rawName} needs a value. See lasttab --help.`);
    flags.set(name, [...(flags.get(name) ?? []), ...(value ? [value] : [])]);
  }
  return { paths, flags };
}

function parsePort(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const [expected, accepts] = portRule;
  if (/^\d+$/.test(text) && accepts(Number(text))) return Number(text);
  throw invalid(`--port must be ${expected}, but it is "${text}".`);
}

function parseWindowSize(text: string | undefined): WindowSize | undefined {
  if (text === undefined) return undefined;
  const [, width, height] = /^(\d+)[x×,](\d+)$/i.exec(text) ?? [];
  const size = { width: Number(width), height: Number(height) };
  if (isWindowSize(size)) return size;
  throw invalid(
    `--window-size takes a width and a height of at least 100 pixels, such as 900x600, but got "${text}".`,
  );
}

function parseHost(text: string): string {
  if (isHostName(text)) return text;
  throw invalid(
    `--allow-host takes a host name such as app.example.com, with no scheme or path, but got "${text}".`,
  );
}

function parseHeaders(lines: string[]): Record<string, string[]> {
  const headers = new Map<string, string[]>();
  for (const line of lines) {
    const [, name = '', value = ''] = /^([^:]*):(.*)$/s.exec(line) ?? [];
    if (!isHeader(name, value)) {
      throw invalid(
        `--header takes 'Name: value' on one line, and no header that frames a message, but got ${JSON.stringify(line)}.`,
      );
    }
    headers.set(name, [...(headers.get(name) ?? []), value.trim()]);
  }
  return Object.fromEntries(headers);
}

function parseWait(flag: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const ms = parseDuration(text);
  if (ms === undefined) {
    const fix = /^\d+(\.\d+)?$/.test(text)
      ? `needs a unit: write ${text}ms or ${text}s`
      : 'is no duration: write 500ms, 30s, 2m, 8h or never';
    throw invalid(`--${flag} ${text} ${fix}.`);
  }
  if (flag === 'heartbeat-timeout' && ms < SHORTEST_HEARTBEAT) {
    throw invalid(`--${flag} must be at least ${SHORTEST_HEARTBEAT}ms. "never" turns the heartbeat off.`);
  }
  return ms;
}

function parseCompiling(flags: Flags, pages: string | undefined, command: string[]): Compiling | undefined {
  const [entry, outfile, icon] = (['compile', 'outfile', 'icon'] as const).map((name) =>
    flags.get(name)?.at(-1),
  );
  const include = flags.get('include') ?? [];
  if (!entry && !outfile && !icon && include.length === 0) return undefined;
  if (!entry && !outfile) throw invalid(`${icon ? '--icon' : '--include'} goes only with --compile.`);
  if (!entry || !outfile)
    throw invalid('--compile and --outfile go together: lasttab --compile main.ts --outfile notes');
  const other = [...flags.keys()].find(
    (name) => !['compile', 'outfile', 'include', 'icon', 'quiet', 'help'].includes(name),
  );
  if (other || command.length > 0)
    throw invalid(
      `${other ? `--${other}` : 'A command'} does not go with --compile. The app’s options belong in its call of run().`,
    );
  return { entry, outfile, pages, include, icon };
}

function parseStopSignal(text: string | undefined, command: string[]): Invocation['stopSignal'] {
  if (text === undefined) return undefined;
  if (command.length === 0) throw invalid('--stop-signal is for a command. Give one after "--".');
  const name = text.toUpperCase().replace(/^(SIG)?/, 'SIG');
  if (name === 'SIGINT' || name === 'SIGTERM') return name;
  throw invalid(`--stop-signal must be SIGINT or SIGTERM, but it is "${text}".`);
}

function parseTarget(text: string | undefined): URL | undefined {
  if (text === undefined) return undefined;
  const url = URL.parse(text.includes('://') ? text : `http://${text}`);
  if (url && /^https?:$/.test(url.protocol) && isLoopback(url.hostname)) return url;
  throw invalid(
    `--target must be on this machine, such as http://127.0.0.1:3000 or http://[::1]:3000, but it is "${text}".`,
  );
}
