// `lasttab -- command` and `--target`: our server in front of somebody else's.
import { rmSync } from 'node:fs';
import { basename } from 'node:path';
import type { Reporter } from '../app/reporter.js';
import type { Session } from '../app/session.js';
import { startApp } from '../app/start.js';
import { invalid } from '../base/check.js';
import { LasttabError } from '../base/errors.js';
import { after, formatDuration, onAbort, until } from '../base/time.js';
import type { ServerOptions } from '../base/types.js';
import { openBrowser } from '../desktop/open-browser.js';
import { waitForDirectTabs } from './browser/direct-tabs.js';
import { relayBrowser } from './browser/relay.js';
import { Command } from './command/command.js';
import type { PoliteSignal } from './command/tree.js';
import { proxyTo } from './proxy/proxy.js';
import { freePort, pathOf, portOf, reach, type Target } from './proxy/target.js';
import type { Candidate } from './servers/choice.js';
import { Finder } from './servers/finder.js';
import { localUrl, onAddresses } from './servers/printed.js';

/** A tool that opens its own tab as it starts does so within this long of saying that it is ready. */
const START_UP = 2000;
/** For the tab that we have opened to connect. */
const TAB_WAIT = 30_000;

export interface Wrapping {
  command: string[];
  target: URL | undefined;
  stopSignal: PoliteSignal | undefined;
}

export async function wrap(
  wrapping: Wrapping,
  options: ServerOptions,
  reporter: Reporter,
  adopt: (session: Session) => void,
): Promise<void> {
  const { command, target: given } = wrapping;
  if (given && portOf(given) === options.port)
    throw invalid('--port is the same as the port of --target. Give lasttab another.');
  let target = given && command.length === 0 ? await expectRunning(given) : undefined;
  const session = await startApp(options, {
    name: target?.url.host ?? basename(process.cwd()),
    identity: target
      ? `target:${target.url.origin}`
      : `command:${JSON.stringify([process.cwd(), ...command])}`,
    path: target && pathOf(target.url),
    adopt,
    async serve(server, session) {
      const wrapped = target ? undefined : new WrappedCommand(wrapping, options, session, reporter);
      proxyTo(server, session, wrapped ?? { target }, reporter);
      target ??= await wrapped?.start();
      return target && !session.shutdown.ending ? pathOf(target.url) : undefined;
    },
  });
  if (!session.url) return;
  reporter.ready(session.name, session.url);
  if (target)
    reporter.progress(
      `Only tabs on ${new URL(session.url).host} are counted. That is the page’s origin, so an API that allows only ${target.url.host} must allow it too.`,
    );
}

async function expectRunning(url: URL): Promise<Target> {
  const target = await reach(url);
  if (target) return target;
  const message = `Nothing is listening at ${url.origin}. Start that server first, or give its command after "--".`;
  throw new LasttabError('command-failed', message);
}

/** Starts the command, finds its server, and keeps the tab on that. */
class WrappedCommand {
  readonly #wrapping: Wrapping;
  readonly #options: ServerOptions;
  readonly #session: Session;
  readonly #reporter: Reporter;
  readonly #command: Command;
  /** With `--target` there is nothing to find. */
  readonly #finder: Finder | undefined;
  #named: Target | undefined;
  /** When the command was last seen to be starting, and whether it has asked for a browser since. */
  #startingAt = Infinity;
  #hasOpened = false;

  constructor(wrapping: Wrapping, options: ServerOptions, session: Session, reporter: Reporter) {
    this.#wrapping = wrapping;
    this.#options = options;
    this.#session = session;
    this.#reporter = reporter;
    this.#command = new Command(session.shutdown, reporter);
    if (wrapping.target) return;
    this.#finder = new Finder(this.#command, reporter, session.shutdown.stopping, (url, isStarting) => {
      if (isStarting) this.#startingAt = performance.now();
      if (url) void this.#goTo(url);
    });
  }

  get target(): Target | undefined {
    return this.#named ?? this.#finder?.target;
  }

  doubtTarget(): void {
    this.#finder?.alert();
  }

  /** Resolves once its server answers, or with nothing if shutdown begins first. */
  async start(): Promise<Target | undefined> {
    const { shutdown } = this.#session;
    const { command, target, stopSignal } = this.#wrapping;
    const takesPort = command.some((word) => word.includes('{port}'));
    const port = target ? portOf(target) : takesPort ? await freePort() : 0;
    const { env, scratch } = await relayBrowser((url) => void this.#open(url));
    onAbort(shutdown.released, () => scratch && rmSync(scratch, { recursive: true, force: true }));
    const words = command.map((word) => word.replaceAll('{port}', `${port}`));
    await this.#command.start(words, env, { stopSignal, scratch }, (exitCode) => {
      if (!shutdown.close({ reason: 'command-exited', exitCode }) || this.target) return;
      this.#reporter.error(
        `"${command.join(' ')}" ended with code ${exitCode} before it listened. It must start a server and keep running.`,
      );
    });
    for (const output of this.#command.outputs) onAddresses(output, (url) => this.#offer(url, 'printed'));
    if (port) this.#offer(new URL(`http://localhost:${port}/`), 'port');
    this.#finder?.alert();
    await this.#untilListening(command.join(' '));
    this.#startingAt = performance.now();
    waitForDirectTabs(this.#session, () => this.target);
    return this.target;
  }

  async #untilListening(name: string): Promise<void> {
    const { shutdown, tabs } = this.#session;
    const { connectTimeout } = tabs.rules;
    const bound = connectTimeout === Infinity ? '' : ` up to ${formatDuration(connectTimeout)}`;
    const cancel = after(
      0,
      () => this.#reporter.progress(`Waiting${bound} for "${name}" to listen.`),
      shutdown.stopping,
    );
    const isListening = async (): Promise<boolean> => {
      if (this.#wrapping.target) this.#named = await reach(this.#wrapping.target);
      return this.target !== undefined;
    };
    if (!(await until(isListening, connectTimeout, shutdown.stopping)) && !shutdown.ending) {
      const message = `"${name}" did not listen within ${formatDuration(connectTimeout)}. Give it {port} as its port, or name its address with --target.`;
      shutdown.close({ reason: 'error', error: new LasttabError('command-failed', message) });
    }
    cancel();
  }

  #offer(url: URL, source: Candidate['source']): void {
    this.#command.claimPort(portOf(url));
    this.#finder?.offer(url, source);
  }

  /** Answers the command's request to open a browser, so that it gets one tab, and that is ours. */
  async #open(asked: URL): Promise<void> {
    const { tabs, shutdown, events } = this.#session;
    const url = localUrl(asked.href);
    const isShown = (): boolean => Boolean(url && this.target && portOf(url) === portOf(this.target.url));
    const isStarting =
      !this.#hasOpened && (!tabs.hasBeenReached || performance.now() - this.#startingAt < START_UP);
    this.#hasOpened ||= url !== undefined;
    if (url && !isShown()) {
      // If it becomes the server that is shown, our own tab stands for this one.
      this.#offer(url, 'opened');
      await until(() => this.target !== undefined, Infinity, shutdown.stopping);
      if (await until(isShown, START_UP)) return;
    }
    if (!url || !isShown()) await openBrowser(asked.href, this.#options, events.notify);
    else if (!isStarting) await this.#session.open(pathOf(url));
    else if (pathOf(url) !== pathOf((this.target as Target).url)) await this.#goTo(url);
  }

  /** Sends our tab there. It may only now be loading. */
  async #goTo(url: URL): Promise<void> {
    const { hub, shutdown } = this.#session;
    await until(() => !hub.empty, TAB_WAIT, shutdown.stopping);
    if (!shutdown.ending && !hub.navigate(pathOf(url))) await this.#session.open(pathOf(url));
  }
}
