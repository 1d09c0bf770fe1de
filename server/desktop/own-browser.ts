// A browser in a profile of the app's own. It opens no port, and goes by itself when its pipe closes, as after a kill.

import { type ChildProcess, spawn } from 'node:child_process';
import { mkdirSync, realpathSync } from 'node:fs';
import type { Socket } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import { isWsl } from '../base/environment.js';
import { systemCode } from '../base/errors.js';
import { deferred, until, within } from '../base/time.js';
import { signalProcess } from '../system/processes.js';
import type { Program } from './find-browser.js';
import { argumentsFor } from './open-browser.js';

const FLAGS = [
  '--remote-debugging-pipe',
  // The pipe would set navigator.webdriver. The flag against that would bring a warning bar, which the next one hides.
  '--disable-blink-features=AutomationControlled',
  '--test-type',
  '--no-first-run',
  '--no-default-browser-check',
  '--hide-crash-restore-bubble',
  // From an administrator's terminal on Windows, Chrome would start again with fewer rights, and without the pipe.
  '--do-not-de-elevate',
];
const START_WAIT = 15_000;
const CLOSE_WAIT = 3000;
const ANSWER_WAIT = 250;

interface Target {
  type: string;
  targetId: string;
  url: string;
  openerId?: string;
}

/** Resolves with the window's tab, or with nothing while it has no loaded page of the app. */
export type AskWindow = () => Promise<{ id: string } | 'closed' | undefined>;

/** `hasWindow`: the app is shown all the same, in a window that cannot be reached. */
type OnFailure = (why: string, hasWindow: boolean) => void;

/** Why this browser cannot be the app's own, if that is known beforehand. */
export function obstacleTo({ file }: Program, profile: string): string | undefined {
  if (isWsl() && file.endsWith('.exe')) return 'a browser on the Windows side cannot be reached from WSL';
  // Its sandbox would put the profile elsewhere, and lose what pages store.
  if (/flatpak|\/snap\b/.test(`${file} ${realpathSync(file)}`))
    return 'a browser from Flatpak or Snap cannot use the app’s state folder';
  try {
    mkdirSync(profile, { recursive: true, mode: 0o700 });
    return undefined;
  } catch (error) {
    return `its profile cannot be written to ${profile} (${systemCode(error)})`;
  }
}

export class OwnBrowser {
  readonly #child: ChildProcess;
  readonly #pipe: DevToolsPipe;
  readonly #answers: Promise<boolean>;
  readonly #origin: string;
  /** It has exited, or is out of reach. */
  readonly #gone = deferred();

  constructor(program: Program, profile: string, className: string, url: string, failed: OnFailure) {
    const args = [
      ...argumentsFor(program, `--app=${url}`),
      `--user-data-dir=${profile}`,
      `--class=${className}`,
      ...FLAGS,
    ];
    // Detached, so that Ctrl-C reaches only the app, which closes the page first.
    const child = spawn(program.file, args, {
      stdio: ['ignore', 'ignore', 'ignore', 'pipe', 'pipe'],
      detached: true,
    });
    const [input, output] = [child.stdio[3], child.stdio[4]] as [Socket, Socket];
    for (const handle of [child, input, output]) handle.unref();
    for (const event of ['exit', 'error'])
      child.on(event, () => {
        this.#gone.resolve();
        output.destroy();
      });
    this.#child = child;
    this.#origin = new URL(url).origin;
    this.#pipe = new DevToolsPipe(input, output, ({ method, params, sessionId }) => {
      // Only a page that is being closed is listened to. The app is ending, so staying would save nothing.
      // Any other question counts as cancelled, since it may be "Delete all?".
      if (method === 'Page.javascriptDialogOpening')
        void this.#pipe.send(
          'Page.handleJavaScriptDialog',
          { accept: params?.type === 'beforeunload' },
          { sessionId },
        );
    });
    this.#answers = this.#greet(failed);
  }

  /** The main window, and not a pop-up. Resolves with nothing if there is none. */
  async toFront(): Promise<AskWindow | undefined> {
    const { targetId } = ((await this.#answers) && (await this.#mainPage())) || {};
    if (!targetId || !(await this.#pipe.send('Target.activateTarget', { targetId }))) return undefined;
    return async () => {
      const session = await this.#attach(targetId);
      if (!session) return 'closed';
      const question = {
        expression: `document.readyState === 'complete' && location.origin === '${this.#origin}' && lasttab.id`,
      };
      const answer = await this.#pipe.send<{ result: { value?: unknown } }>('Runtime.evaluate', question, {
        ...session,
        timeout: ANSWER_WAIT,
      });
      await this.#pipe.send('Target.detachFromTarget', session);
      const id = answer?.result.value;
      return id && typeof id === 'string' ? { id } : undefined;
    };
  }

  /** Where in the app the main window is. */
  async route(): Promise<string | undefined> {
    const url = URL.parse(`${(await this.#mainPage())?.url}`);
    return url?.origin === this.#origin ? url.pathname + url.search + url.hash : undefined;
  }

  /** As a person does, so that their last saves get out. `stayPath` is answered with 204. */
  async closePages(stayPath: string, timeout: number): Promise<void> {
    const close = async ({ targetId }: Target): Promise<void> => {
      const session = await this.#attach(targetId);
      if (!session) return;
      if (!(await this.#pipe.send('Page.enable', {}, { ...session, timeout: ANSWER_WAIT }))) {
        // It may be showing a dialog, and would then be closed with no `pagehide`. One that opened before we attached
        // cannot be answered, but the start of a navigation cancels it.
        await this.#pipe.send('Page.navigate', { url: this.#origin + stayPath }, session);
        await this.#pipe.send('Page.enable', {}, session);
      }
      void this.#pipe.send('Page.close', {}, session);
    };
    await Promise.all((await this.#pages()).map(close));
    await until(async () => (await this.#pages()).length === 0, timeout);
  }

  /** In good order, so that what pages have stored is written. One that never answered is left to its user. */
  async quit(): Promise<void> {
    void this.#pipe.send('Browser.close');
    const pid = Number(this.#child.pid);
    if (await within(CLOSE_WAIT, this.#gone.promise)) return;
    signalProcess(process.platform === 'win32' ? pid : -pid, 'SIGKILL');
  }

  async #greet(failed: OnFailure): Promise<boolean> {
    if (await this.#pipe.send('Browser.getVersion', {}, { timeout: START_WAIT })) return true;
    const hasExited = await within(CLOSE_WAIT, this.#gone.promise);
    const { exitCode } = this.#child;
    this.#gone.resolve();
    if (!hasExited)
      failed('the browser does not answer, which a policy against debugging would explain', true);
    else if (exitCode === 0) failed('another copy of the app is using its profile', true);
    else failed(`the browser could not start with a profile of its own (exit code ${exitCode})`, false);
    return false;
  }

  /** Only for a moment, since Chromium does not let its user close a hung page that a debugger is attached to. */
  #attach(targetId: string): Promise<{ sessionId: string } | undefined> {
    return this.#pipe.send('Target.attachToTarget', { targetId, flatten: true });
  }

  async #mainPage(): Promise<Target | undefined> {
    const pages = await this.#pages();
    return pages.find(({ openerId }) => !openerId) ?? pages[0];
  }

  async #pages(): Promise<Target[]> {
    const answer = await this.#pipe.send<{ targetInfos: Target[] }>('Target.getTargets');
    return (
      answer?.targetInfos.filter(({ type, url }) => type === 'page' && !url.startsWith('devtools:')) ?? []
    );
  }
}

interface Incoming {
  id?: number;
  result?: object;
  method?: string;
  params?: { type?: string };
  sessionId?: string;
}

/** Chromium's DevTools protocol on a pair of pipes: JSON, with a NUL after each message. */
class DevToolsPipe {
  readonly #input: Writable;
  readonly #waiting = new Map<number, (result: object | undefined) => void>();
  #lastId = 0;
  #isClosed = false;

  constructor(input: Writable, output: Readable, onEvent: (event: Incoming) => void) {
    this.#input = input.on('error', () => {});
    let rest = '';
    output.setEncoding('utf8').on('error', () => {});
    output.on('data', (text: string) => {
      const messages = (rest + text).split('\0');
      rest = messages.pop() as string;
      for (const { id, result, ...event } of messages.map((one): Incoming => JSON.parse(one))) {
        if (event.method) onEvent(event);
        this.#waiting.get(id as number)?.(result);
      }
    });
    output.once('close', () => {
      this.#isClosed = true;
      for (const settle of this.#waiting.values()) settle(undefined);
    });
  }

  /** Resolves with nothing if the browser refuses, has gone, or says nothing for `timeout`. */
  send<Result = object>(
    method: string,
    params: object = {},
    { sessionId, timeout = 2000 }: { sessionId?: string | undefined; timeout?: number } = {},
  ): Promise<Result | undefined> {
    if (this.#isClosed) return Promise.resolve(undefined);
    const id = ++this.#lastId;
    this.#input.write(`${JSON.stringify({ id, method, params, sessionId })}\0`);
    return new Promise((resolve) => {
      const settle = (result?: object): void => {
        clearTimeout(timer);
        this.#waiting.delete(id);
        resolve(result as Result | undefined);
      };
      const timer = setTimeout(settle, timeout);
      this.#waiting.set(id, settle);
    });
  }
}
