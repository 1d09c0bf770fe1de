// A wrapped command's part in the app: starts it, finds its server, and says what it has found.

import { rmSync } from 'node:fs';
import type { AppServer } from '../app/host.js';
import { rulesOf } from '../app/options.js';
import type { Reporter } from '../app/reporter.js';
import { isWrapped } from '../base/environment.js';
import { LasttabError } from '../base/errors.js';
import { after, formatDuration, until } from '../base/time.js';
import type { ServerOptions } from '../base/types.js';
import { waitForDirectTabs } from './browser/direct-tabs.js';
import { OpenRequests } from './browser/open-requests.js';
import { relayBrowser } from './browser/relay.js';
import { type Command, runCommand } from './command/child.js';
import type { PoliteSignal } from './command/habits.js';
import { freePort, portOf, reach, type Target } from './proxy/target.js';
import type { Candidate } from './servers/choice.js';
import { Finder } from './servers/finder.js';
import { onLines, urlsIn } from './servers/printed.js';

export interface Wrapping {
  command: string[];
  target: URL | undefined;
  stopSignal: PoliteSignal | undefined;
}

export class Wrapped {
  readonly #wrapping: Wrapping;
  readonly #options: ServerOptions;
  readonly #appServer: AppServer;
  readonly #reporter: Reporter;
  readonly #finder: Finder;
  readonly #openRequests: OpenRequests;
  readonly #over = new AbortController();
  #command: Command | undefined;
  /** That of `--target`, or the one that stands for `{port}`. */
  #port = 0;
  /** With `--target` there is nothing to choose. */
  #named: Target | undefined;

  constructor(wrapping: Wrapping, options: ServerOptions, appServer: AppServer, reporter: Reporter) {
    this.#wrapping = wrapping;
    this.#options = options;
    this.#appServer = appServer;
    this.#reporter = reporter;
    appServer.session.shutdown.onStop(() => this.#over.abort());
    this.#openRequests = new OpenRequests(appServer, options, {
      target: () => this.target,
      offer: (url) => this.#offer(url, 'opened'),
    });
    this.#finder = new Finder({
      listeners: async () => this.#command?.listeners(),
      over: this.#over.signal,
      chosen: (next, previous) => {
        this.#command?.claimPort(portOf(next.url));
        if (previous) this.#explainMove(next, previous);
      },
      named: ({ url }, wasPage) => {
        this.#openRequests.startingAt = performance.now();
        // A page that is in use is left alone, unless it lacks a key.
        if (!wasPage || url.search || url.hash) void this.#openRequests.goTo(url);
      },
      portTaken: (by) =>
        reporter.warn(
          `Port ${this.#port} has been taken by ${by}, which the command did not start. To show that, give --target.`,
        ),
      passedOver: (other) => this.#explainChoice(other),
    });
  }

  get target(): Target | undefined {
    return this.#named ?? this.#finder.target;
  }

  doubtTarget(): void {
    if (!this.#wrapping.target) this.#finder.alert();
  }

  /** Resolves once its server answers, or with nothing if shutdown begins first. */
  async start(): Promise<Target | undefined> {
    const { session } = this.#appServer;
    const { command, target, stopSignal } = this.#wrapping;
    const takesPort = command.some((word) => word.includes('{port}'));
    if (target || takesPort) this.#port = target ? portOf(target) : await freePort();
    const { env, scratch } = await relayBrowser((url) => void this.#openRequests.open(url));
    session.shutdown.onRelease(() => scratch && rmSync(scratch, { recursive: true, force: true }));
    this.#command = await runCommand(
      {
        words: command.map((word) => word.replaceAll('{port}', `${this.#port}`)),
        env,
        stopSignal,
        scratch,
        stdout: this.#reporter.stream,
        read: (output) => onLines(output, (line) => this.#read(line)),
        exited: (exitCode) => this.#exited(exitCode),
        failed: (error) => session.shutdown.close({ reason: 'error', error }),
        say: (line) => this.#reporter.warn(line),
      },
      session.shutdown,
    );
    if (this.#port) this.#offer(new URL(`http://localhost:${this.#port}/`), 'port');
    if (!target) this.#finder.alert();
    await this.#untilListening();
    this.#openRequests.startingAt = performance.now();
    waitForDirectTabs(session, () => this.target);
    return this.target;
  }

  async #untilListening(): Promise<void> {
    const { shutdown } = this.#appServer.session;
    const { connectTimeout } = rulesOf(this.#options, { wrapped: isWrapped() });
    const name = this.#wrapping.command.join(' ');
    const bound = connectTimeout === Infinity ? '' : ` up to ${formatDuration(connectTimeout)}`;
    const cancelProgress = after(
      0,
      () => shutdown.ending || this.#reporter.progress(`Waiting${bound} for "${name}" to listen.`),
    );
    const isSettled = async (): Promise<boolean> => {
      if (this.#wrapping.target) this.#named = await reach(this.#wrapping.target);
      return this.target !== undefined || shutdown.ending !== undefined;
    };
    if (!(await until(isSettled, connectTimeout))) {
      const message = `"${name}" did not listen within ${formatDuration(connectTimeout)}. Give it {port} as its port, or name its address with --target.`;
      shutdown.close({ reason: 'error', error: new LasttabError('command-failed', message) });
    }
    cancelProgress();
  }

  #offer(url: URL, source: Candidate['source']): void {
    this.#command?.claimPort(portOf(url));
    if (!this.#wrapping.target) this.#finder.offer(url, source);
  }

  #read(line: string): void {
    for (const url of urlsIn(line)) this.#offer(url, 'printed');
  }

  #exited(exitCode: number): void {
    if (!this.#appServer.session.shutdown.close({ reason: 'command-exited', exitCode }) || this.target)
      return;
    const name = this.#wrapping.command.join(' ');
    this.#reporter.error(
      `"${name}" ended with code ${exitCode} before it listened. It must start a server and keep running.`,
    );
  }

  #explainMove(next: Candidate, previous: Candidate): void {
    if (previous.up) {
      this.#explainChoice(previous);
      void this.#openRequests.goTo(next.url);
    } else this.#reporter.warn(`The command’s server has moved to ${next.url.host}, and the tab follows it.`);
  }

  #explainChoice(other: Candidate): void {
    this.#reporter.warn(
      `Showing ${this.target?.url.host}, and not the command’s other server on ${other.url.host}. --target chooses.`,
    );
  }
}
