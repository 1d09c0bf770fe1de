import { callback, checkValue, invalid } from './check.js';
import { failure } from './errors.js';
import type { App, AppEvents, Notice } from './types.js';

const MOST_UNHEARD = 1000;

type Listeners = { [Name in keyof AppEvents]: Set<(value: AppEvents[Name]) => unknown> };

/** Unlike `EventEmitter`, neither an unheard error nor a failing listener takes the process down mid-request. */
export class Events {
  readonly #listeners: Listeners = {
    tabs: new Set(),
    message: new Set(),
    waiting: new Set(),
    notice: new Set(),
    error: new Set(),
    'second-instance': new Set(),
  };

  #unheard: { name: keyof AppEvents; emit(): unknown }[] = [];
  readonly #told = new Set<string>();

  readonly on: App['on'] = (name, listener) => {
    if (!Object.hasOwn(this.#listeners, name)) {
      const names = Object.keys(this.#listeners).join(', ');
      throw invalid(
        `There is no event "${name}". The events are ${names}; a page's send() arrives as "message".`,
      );
    }
    checkValue('A listener', listener, callback);
    this.#listeners[name].add(listener);
    setImmediate(this.#tell);
    return () => void this.#listeners[name].delete(listener);
  };

  /** What happens during start-up is kept for the listener that is added afterwards. */
  whenHeard(name: keyof AppEvents, emit: () => unknown): void {
    this.#unheard = [...this.#unheard.slice(1 - MOST_UNHEARD), { name, emit }];
    setImmediate(this.#tell);
  }

  readonly notify = (notice: Notice): void => this.whenHeard('notice', () => this.emit('notice', notice));

  notifyOnce(notice: Notice): void {
    if (!this.#told.has(notice.message)) this.notify(notice);
    this.#told.add(notice.message);
  }

  readonly #tell = (): void => {
    const heard = this.#unheard.filter(({ name }) => this.has(name));
    this.#unheard = this.#unheard.filter((one) => !heard.includes(one));
    for (const { emit } of heard) emit();
  };

  has(name: keyof AppEvents): boolean {
    return this.#listeners[name].size > 0;
  }

  listenersOf<Name extends keyof AppEvents>(name: Name): ((value: AppEvents[Name]) => unknown)[] {
    return [...this.#listeners[name]];
  }

  /** For events that nothing waits for. The listeners of what is handed over are run by `runListeners`. */
  emit<Name extends keyof AppEvents>(name: Name, value: AppEvents[Name]): void {
    for (const listener of this.listenersOf(name)) {
      (async () => listener(value))().catch((error) => {
        if (name !== 'error')
          this.emit('error', failure('listener-failed', `A "${name}" listener failed`, error));
      });
    }
  }
}
