// A wrapped command's part in the app: starts it, finds its server, and answers its wish to open a browser.
import type { Hosted } from '../app/host.js';
import { rulesOf } from '../app/options/waits.js';
import type { Reporter } from '../app/terminal/reporter.js';
import { isWrapped } from '../base/command-mark.js';
import { LasttabError } from '../base/errors.js';
import type { ServerOptions } from '../base/options.js';
import { after, formatDuration, until, uptime } from '../base/time.js';
import { openBrowser } from '../desktop/open-browser.js';
import { waitForDirectTabs } from './browser/direct-tabs.js';
import { relayBrowser } from './browser/relay.js';
import { type Command, runCommand } from './command/child.js';
import { freePort, pathOf, portOf, reach, type Target } from './proxy/target.js';
import type { Candidate } from './servers/choice.js';
import { Finder } from './servers/finder.js';
import { localUrl, onLines, saysPortIsTaken, urlsIn } from './servers/printed.js';

/** A tool that opens its own tab as it starts does so within this long of listening. */
const START_UP = 2000;

export interface Wrapping {
  command: string[];
  target: URL | undefined;
  /** Whether the command gets its port in `PORT`. */
  setsPort: boolean;
}

export class Wrapped {
  readonly #wrapping: Wrapping;
  readonly #options: ServerOptions;
  readonly #hosted: Hosted;
  readonly #reporter: Reporter;
  readonly #finder: Finder;
  #command: Command | undefined;
  #port = 0;
  /** With `--target` there is nothing to choose. */
  #named: Target | undefined;
  #foundAt = Infinity;
  #hasOpened = false;

  constructor(wrapping: Wrapping, options: ServerOptions, hosted: Hosted, reporter: Reporter) {
    this.#wrapping = wrapping;
    this.#options = options;
    this.#hosted = hosted;
    this.#reporter = reporter;
    this.#finder = new Finder({
      isOwn: async (port) => this.#command?.serves(port),
      isOver: () => hosted.session.shutdown.ending !== undefined,
      chosen: (next, previous) => previous && this.#explainMove(next, previous),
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
    const { session } = this.#hosted;
    const { command, target, setsPort } = this.#wrapping;
    this.#port = target ? portOf(target) : await freePort();
    const env = await relayBrowser((url) => void this.#open(url));
    this.#command = await runCommand(
      {
        words: command.map((word) => word.replaceAll('{port}', `${this.#port}`)),
        env: setsPort ? { ...env, PORT: `${this.#port}` } : env,
        stdout: this.#reporter.stream,
        read: (output) => onLines(output, (line) => this.#read(line)),
        exited: (exitCode) => this.#exited(exitCode),
        failed: (error) => session.shutdown.close({ reason: 'error', error }),
        say: (line) => this.#reporter.warn(line),
      },
      session.shutdown,
    );
    this.#offer(new URL(`http://localhost:${this.#port}/`), 'port');
    await this.#untilListening();
    this.#foundAt = uptime();
    waitForDirectTabs(session, () => this.target);
    return this.target;
  }

  async #untilListening(): Promise<void> {
    const { shutdown } = this.#hosted.session;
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
      const message = `"${name}" did not listen within ${formatDuration(connectTimeout)}. Have it use $PORT or {port}, or name its address with --target.`;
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
    if (saysPortIsTaken(line, this.#port)) this.#blamePort('Two of the command’s servers want one port.');
  }

  #exited(exitCode: number): void {
    if (!this.#hosted.session.shutdown.close({ reason: 'command-exited', exitCode }) || this.target) return;
    const name = this.#wrapping.command.join(' ');
    this.#reporter.error(
      `"${name}" ended with code ${exitCode} before it listened. It must start a server and keep running.`,
    );
  }

  /** The command has asked for a browser. */
  async #open(asked: URL): Promise<void> {
    const { session, open } = this.#hosted;
    const url = localUrl(asked.href);
    const isShown = (): boolean => Boolean(url && this.target && portOf(url) === portOf(this.target.url));
    const isStarting =
      !this.#hasOpened && (!session.tabs.hasBeenReached || uptime() - this.#foundAt < START_UP);
    this.#hasOpened ||= url !== undefined;
    if (url && !isShown()) {
      // If it becomes the server that is shown, our own tab stands for this one.
      this.#offer(url, 'opened');
      await until(() => this.target !== undefined || session.shutdown.ending !== undefined, Infinity);
      if (await until(isShown, START_UP)) return;
    }
    if (!url || !isShown()) await openBrowser(asked.href, this.#options, session.events.notify);
    else if (!isStarting) await open(pathOf(url));
    else if (pathOf(url) !== pathOf((this.target as Target).url)) await this.#goTo(url);
  }

  async #goTo(url: URL): Promise<void> {
    if (!this.#hosted.session.tabs.hub.navigate(pathOf(url))) await this.#hosted.open(pathOf(url));
  }

  #explainMove(next: Candidate, previous: Candidate): void {
    if (previous.up) {
      this.#explainChoice(previous);
      void this.#goTo(next.url);
    } else this.#reporter.warn(`The command’s server has moved to ${next.url.host}, and the tab follows it.`);
  }

  #explainChoice(other: Candidate): void {
    this.#reporter.warn(
      `Showing ${this.target?.url.host}, and not the command’s other server on ${other.url.host}. --target chooses.`,
    );
    if (portOf(other.url) === this.#port)
      this.#blamePort('The page may look for that other server on its usual port.');
  }

  #blamePort(sign: string): void {
    if (this.#wrapping.setsPort)
      this.#reporter.warn(
        `${sign} lasttab has set PORT=${this.#port} for them all: --no-port-env leaves PORT alone.`,
      );
  }
}
