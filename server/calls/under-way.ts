// A generator can be stopped only at a `yield`. Between two it may be working, or waiting on an emitter or a watcher for
// what never comes. This tells the two apart by what Node has under way for it. The process's own list would not do for
// timers and connections, since any app has some of those. So while a stream is open, an async hook notes what it starts.
import { createHook } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import { currentTask, outsideTask } from '../shutdown/task.js';

/** With no sign of work for this long, it only waits. That leaves time for a slow answer on a shared connection. */
const QUIET_TIME = 2000;
const LOOK_EVERY = 100;
/** Hashing, compressing and native add-ons run on other threads, and show only in the share of a core that they use. */
const BUSY_SHARE = 0.2;
const HANDLES = new Set(['PROCESSWRAP', 'TCPWRAP', 'WORKER']);
/** These end by themselves, so anybody's will do. */
const REQUEST = /Req|ConnectWrap/;
/** A request may use a connection that was opened for an earlier one. */
const CHANNELS = ['undici:request:create', 'http.client.request.start'];

interface Resource {
  hasRef(): boolean;
  _destroyed?: boolean;
  _repeat?: number | null;
}

const followed = new Map<object | undefined, UnderWay>();

const hook = createHook({
  init(_id, type, _trigger, resource) {
    const task = followed.get(currentTask());
    if (task && type === 'PROMISE') task.hasRun = true;
    else task?.began(lifeOf(type, resource as Resource));
  },
});

/** For what lasts, a function that says whether it still does. An interval is an emitter. */
function lifeOf(type: string, resource: Resource): (() => boolean) | undefined {
  if (type === 'Timeout') return () => resource.hasRef() && !resource._destroyed && !resource._repeat;
  return HANDLES.has(type) ? () => resource.hasRef() : undefined;
}

function onRequest(message: unknown): void {
  const { request } = message as { request: Record<'completed' | 'aborted' | 'destroyed', boolean> };
  followed.get(currentTask())?.began(() => !(request.completed || request.aborted || request.destroyed));
}

/** On the connections that this process has opened. A query on a shared one starts nothing that the hook would see. */
function bytesSent(): number {
  const handles =
    (process as { _getActiveHandles?(): (Socket & { server?: object })[] })._getActiveHandles?.() ?? [];
  return handles.reduce(
    (sum, { remotePort, server, bytesWritten }) => sum + (remotePort && !server ? bytesWritten : 0),
    0,
  );
}

/** Follows the task in which it is made, until `stop`. */
export class UnderWay {
  /** That alone is no work, since it also runs for an event that it passes over. */
  hasRun = false;
  readonly #task = currentTask();
  #lasting: (() => boolean)[] = [];
  #sweepAt = 16;
  #hasBegunAny = false;
  #timer: NodeJS.Timeout | undefined;
  #wake: (() => void) | undefined;

  constructor() {
    if (followed.size === 0) for (const name of CHANNELS) subscribe(name, onRequest);
    followed.set(this.#task, this);
    hook.enable();
  }

  began(isAlive: (() => boolean) | undefined): void {
    this.#hasBegunAny = true;
    const wake = this.#wake;
    this.#wake = undefined;
    wake?.();
    if (!isAlive) return;
    if (this.#lasting.length >= this.#sweepAt) {
      this.#lasting = this.#lasting.filter((one) => one());
      this.#sweepAt = 2 * this.#lasting.length + 16;
    }
    this.#lasting.push(isAlive);
  }

  /** From now on, says when the task has come to wait, and when it is at work again. */
  watch(changed: (isOnlyWaiting: boolean) => void): void {
    let quietFor = 0;
    let usage = process.cpuUsage();
    let sent = bytesSent();
    const look = (): void => {
      const { user, system } = process.cpuUsage(usage);
      usage = process.cpuUsage();
      const sentBefore = sent;
      sent = bytesSent();
      const isAtWork =
        (this.hasRun && sent !== sentBefore) ||
        this.#hasBegunAny ||
        this.#lasting.some((isAlive) => isAlive()) ||
        process.getActiveResourcesInfo().some((type) => REQUEST.test(type)) ||
        (user + system) / 1000 > BUSY_SHARE * LOOK_EVERY;
      this.#hasBegunAny = false;
      this.hasRun = false;
      quietFor = isAtWork ? 0 : quietFor + LOOK_EVERY;
      if (quietFor < QUIET_TIME) return;
      // It may wait for the rest of a long run, so nothing ticks for it.
      clearInterval(this.#timer);
      changed(true);
      this.#wake = () => {
        changed(false);
        this.watch(changed);
      };
    };
    this.#timer = outsideTask(() => setInterval(look, LOOK_EVERY).unref());
  }

  stop(): void {
    clearInterval(this.#timer);
    followed.delete(this.#task);
    if (followed.size > 0) return;
    hook.disable();
    for (const name of CHANNELS) unsubscribe(name, onRequest);
  }
}
