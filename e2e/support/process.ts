import { spawn, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export { sleep };

export const inRepo = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
export const CLI = inRepo('dist/cli.js');
export const SITE = inRepo('e2e/apps/site');

/** The words of a command that runs e2e/apps/backend.mjs. */
export const backend = (config = {}) => [
  process.execPath,
  inRepo('e2e/apps/backend.mjs'),
  JSON.stringify({ port: '{port}', ...config }),
];
/** The same for e2e/apps/plain.mjs. */
export const PLAIN = [process.execPath, inRepo('e2e/apps/plain.mjs'), '{port}'];

/** What would make a child behave differently on a developer's machine. */
const AMBIENT =
  /^(SSH_|WSL_|CODESPACE|npm_(?!config_(registry|cache|userconfig))|(DISPLAY|WAYLAND_DISPLAY|FORCE_COLOR|NO_COLOR|NODE_OPTIONS|LASTTAB_COMMAND)$)/;

/** Resolves with the first truthy answer. */
export async function waitFor(check, what = () => `${check}`, limit = 60_000) {
  const deadline = performance.now() + limit;
  for (;;) {
    const answer = await check();
    if (answer) return answer;
    if (performance.now() > deadline) throw new Error(`Gave up waiting for ${what()}`);
    await sleep(10);
  }
}

/** A real child process, in a group of its own, whose JSON lines are collected as events. */
export class Proc {
  events = [];
  stdout = '';
  stderr = '';
  code = undefined;
  url = '';

  constructor(file, args, { env = {}, cwd = undefined, stdin = 'ignore', limit = undefined } = {}) {
    this.limit = limit;
    // Reading certificates doubles the time that Node takes to start, and only npm has a use for them.
    const isWanted = (name) => !AMBIENT.test(name) && (name !== 'NODE_EXTRA_CA_CERTS' || file === 'npm');
    const inherited = Object.entries(process.env).filter(([name]) => isWanted(name));
    this.child = spawn(file, args, {
      cwd,
      // On Windows, a hidden console of its own takes the place of the group.
      detached: process.platform !== 'win32',
      windowsHide: true,
      stdio: [stdin, 'pipe', 'pipe'],
      // The browser is beside the server, even where the tests run in a container.
      env: { ...Object.fromEntries(inherited), BROWSER: 'none', REMOTE_CONTAINERS: 'true', ...env },
    });
    for (const name of ['stdout', 'stderr']) {
      this.child[name].setEncoding('utf8').on('data', (text) => {
        this[name] += text;
      });
      createInterface({ input: this.child[name] }).on('line', (line) => {
        const start = line.indexOf('{"event"');
        if (start >= 0) this.events.push(JSON.parse(line.slice(start)));
      });
    }
    this.child.on('exit', () => {
      this.exitedAt = performance.now();
    });
    this.child.on('close', (code, signal) => {
      this.code = code ?? signal;
    });
  }

  get running() {
    return this.exitedAt === undefined && !this.all('closed').length;
  }

  get origin() {
    return new URL(this.url).origin;
  }

  get port() {
    return Number(new URL(this.url).port);
  }

  all(name, fields = {}) {
    const matches = (event) => Object.entries(fields).every(([key, value]) => event[key] === value);
    return this.events.filter((event) => event.event === name && matches(event));
  }

  until(check, what = `${check}`) {
    const describe = () =>
      `${what}\nstdout:\n${this.stdout.slice(-3000)}\nstderr:\n${this.stderr.slice(-3000)}`;
    return waitFor(
      async () => {
        const over = this.code !== undefined;
        const answer = await check();
        if (!answer && over) throw new Error(`The process ended (${this.code}) before ${describe()}`);
        return answer;
      },
      describe,
      this.limit,
    );
  }

  event(name, fields = {}) {
    return this.until(() => this.all(name, fields)[0], `the event ${name} ${JSON.stringify(fields)}`);
  }

  tabs(count) {
    return this.until(() => this.all('tabs').at(-1)?.count === count, `${count} tabs`);
  }

  async ready() {
    this.url = (await this.event('ready')).url;
    return this;
  }

  async ended() {
    await this.until(() => this.code !== undefined, 'the exit');
    return { code: this.code, reason: this.all('closed').at(-1)?.reason };
  }

  /** A request as one of the app's own pages would make it. */
  fetch(path, init = {}) {
    const token = new URL(this.url).searchParams.get('lasttab_token');
    this.cookie ??= token
      ? fetch(this.url, { redirect: 'manual' }).then(
          (response) => response.headers.get('set-cookie').split(';')[0],
        )
      : Promise.resolve('');
    return this.cookie.then((cookie) =>
      fetch(this.origin + path, { ...init, headers: { cookie, origin: this.origin, ...init.headers } }),
    );
  }

  signal(name) {
    process.kill(this.child.pid, name);
  }

  /** As the terminal does for Ctrl-C. */
  signalGroup(name) {
    process.kill(-this.child.pid, name);
  }

  async destroy() {
    if (this.code !== undefined) return;
    if (process.platform === 'win32') spawnSync('taskkill', ['/T', '/F', '/PID', `${this.child.pid}`]);
    // A killed process keeps its port for a moment, and the next test may want that.
    else if (signalQuietly(-this.child.pid, 'SIGKILL')) await waitFor(() => this.exitedAt);
  }
}

export function signalQuietly(pid, name) {
  try {
    return process.kill(pid, name);
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
    return false;
  }
}

/** A zombie is dead, even where nothing collects it. */
export function isAlive(pid) {
  if (process.platform !== 'linux') return signalQuietly(pid, 0);
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

export function canListen(port, host = '127.0.0.1') {
  return new Promise((resolve) => {
    const server = createServer().once('error', () => resolve(false));
    server.listen(port, host, () => server.close(() => resolve(true)));
  });
}

let handedOut = 0;

/** Below the ephemeral range and apart for each worker, so that nothing else takes it meanwhile, or once its app has gone. */
export async function sparePort() {
  for (;;) {
    const port = 11_000 + Number(process.env.TEST_PARALLEL_INDEX ?? 0) * 500 + (handedOut++ % 500);
    if (await canListen(port)) return port;
  }
}

/** Starts a virtual screen. */
export async function startDisplay() {
  const xvfb = new Proc('Xvfb', [
    '-displayfd',
    '1',
    '-screen',
    '0',
    '1280x900x24',
    '-nolisten',
    'tcp',
    '-noreset',
  ]);
  await xvfb.until(() => xvfb.stdout.includes('\n'));
  return { DISPLAY: `:${xvfb.stdout.trim()}`, stop: () => xvfb.signal('SIGTERM') };
}
