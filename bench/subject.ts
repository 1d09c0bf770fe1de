// Starts the programs that are measured, and talks to them.
import { type ChildProcessByStdio, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { get, type IncomingMessage, type RequestOptions } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { WebSocket } from 'ws';

const scratch = mkdtempSync(join(tmpdir(), 'lasttab-bench-'));
export const SITE = mkdtempSync(join(scratch, 'site-'));
writeFileSync(
  join(SITE, 'index.html'),
  `<!doctype html><title>bench</title><link rel="icon" href="data:,">
  <script>if (!window.lasttab) socket = new WebSocket('ws://' + location.host)</script>`,
);
writeFileSync(join(SITE, 'asset.js'), '// text\n'.repeat(2500));

export const CLI = fileURLToPath(new URL('../dist/cli.js', import.meta.url));
export const app = (name: string): string => fileURLToPath(new URL(`apps/${name}.mjs`, import.meta.url));

/** Node's arguments for each. lasttab runs on its default settings. */
export const PROGRAMS = {
  'bare Node': [app('bare'), SITE],
  floor: [app('floor'), SITE],
  'plain script': [app('plain'), SITE],
  lasttab: [CLI, SITE],
  'launch, a folder': [app('folder'), SITE],
  'Express, listening': [app('site-listening'), SITE],
  'launch, Express': [app('site-launched'), SITE],
};

const running = new Set<Subject>();
process.on('exit', () => {
  for (const subject of running) subject.child.kill('SIGKILL');
  rmSync(scratch, { recursive: true, force: true });
});

export class Subject {
  readonly startedAt: number = performance.now();
  readonly child: ChildProcessByStdio<Writable, Readable, null>;
  readonly exited: Promise<unknown>;
  readonly lines: AsyncIterableIterator<string>;
  url!: URL;
  cookie = '';

  private constructor(args: string[]) {
    // No other variable: some, such as NODE_EXTRA_CA_CERTS, slow every start and would flatter the ratios.
    // The "browser" is the program `true`, so that a launch is real and costs next to nothing.
    const env = { PATH: process.env.PATH, BROWSER: 'true', XDG_STATE_HOME: scratch };
    this.child = spawn(process.execPath, args, { env, stdio: ['pipe', 'pipe', 'inherit'] });
    this.lines = createInterface(this.child.stdout)[Symbol.asyncIterator]();
    running.add(this);
    this.exited = once(this.child, 'exit').then(() => running.delete(this));
  }

  /** Resolves when the program has printed its URL, which each does after launching the browser. */
  static async start(args: string[]): Promise<Subject> {
    const subject = new Subject(args);
    while (!subject.url) {
      const url = /http:\S+/.exec(await subject.line());
      if (url) subject.url = new URL(url[0]);
    }
    return subject;
  }

  async line(): Promise<string> {
    const { done, value } = await this.lines.next();
    if (done) throw new Error(`${this.child.spawnargs.join(' ')} ended early.`);
    return value;
  }

  /** Follows the token's redirect as a browser does, and resolves with the size of the body. */
  async get(path: string = this.url.href, options: RequestOptions = { agent: false }): Promise<number> {
    const accept = path.endsWith('.js') ? '*/*' : 'text/html';
    const request = get(new URL(path, this.url), { ...options, headers: { cookie: this.cookie, accept } });
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    let size = 0;
    for await (const chunk of response) size += chunk.length;
    const { location, 'set-cookie': cookies } = response.headers;
    this.cookie = cookies?.[0]?.split(';')[0] ?? this.cookie;
    if (location) return this.get(location, options);
    if (response.statusCode !== 200) throw new Error(`${path} answered ${response.statusCode}.`);
    return size;
  }

  /** A tab that is only a WebSocket. */
  socket(id: number): WebSocket {
    const { host, origin } = this.url;
    const address = `ws://${host}/__lasttab/ws?tab=t${id}&page=p${id}&order=1&seq=0`;
    const socket = new WebSocket(address, { origin, headers: { cookie: this.cookie } });
    return socket.on(
      'message',
      (data) => `${data}` === '{"type":"sync"}' && socket.send('{"type":"synced"}'),
    );
  }

  /** Resident memory in MB. */
  memory(): number {
    return Number(execFileSync('ps', ['-o', 'rss=', '-p', `${this.child.pid}`])) / 1024;
  }

  async stop(): Promise<void> {
    this.child.stdin.end();
    this.child.kill();
    await this.exited;
  }
}
