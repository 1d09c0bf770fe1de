import { after } from '../base/time.js';
import { type Effect, initial, type Presence, type PresenceEvent, type Rules } from './core/state.js';
import { step } from './core/step.js';

/**
 * Runs the presence core on a real clock, with one timer.
 * It reads the wall clock, which alone shows system sleep on every platform.
 */
export class Monitor {
  state: Presence;
  readonly #rules: Rules;
  readonly #perform: (effect: Effect) => void;
  #timer: { at: number; cancel(): void } | undefined;
  #stopped = false;

  constructor(rules: Rules, perform: (effect: Effect) => void) {
    this.#rules = rules;
    this.#perform = perform;
    this.state = initial(rules, Date.now());
  }

  readonly dispatch = (event: PresenceEvent): void => {
    if (this.#stopped) return;
    const now = Date.now();
    const { state, effects } = step(this.state, event, now, this.#rules);
    this.state = state;
    if (event.type === 'tick' || state.wakeAt !== this.#timer?.at) {
      this.#timer?.cancel();
      this.#timer = { at: state.wakeAt, cancel: after(state.wakeAt - now, this.#tick) };
    }
    for (const effect of effects) this.#perform(effect);
  };

  /** Timers run ahead of sockets. Two turns let a connection that is waiting be accepted, and then read. */
  readonly #tick = (): void => {
    setImmediate(() => setImmediate(() => this.dispatch({ type: 'tick' })));
  };

  stop(): void {
    this.#stopped = true;
    this.#timer?.cancel();
  }
}
