// The one register of what keeps an app from ending, other than its tabs.
//
// The rule for work in flight is that what a page has handed over, or the server has accepted, is finished before the
// hooks run. Where it cannot be, the page, the terminal and the exit code say so.

export interface Job {
  /** For people, as in "Waiting for POST /save to finish". */
  name: string;
  /** What is `expected` has not come, but may yet. A `hold` is the app's own, and has no time limit. */
  kind: 'work' | 'expected' | 'hold';
  /** It began before the app's end did. */
  isEarly: boolean;
}

export class Work {
  stage: 'running' | 'draining' | 'over' = 'running';
  /** A function stands for jobs whose end raises no event, and is asked for them each time. */
  readonly #entries = new Set<Job | (() => Job[])>();

  /** It is on the register until the returned function is called. */
  add(entry: Job | (() => Job[])): () => void {
    this.#entries.add(entry);
    return () => void this.#entries.delete(entry);
  }

  get holds(): string[] {
    return [...this.#entries].flatMap((entry) =>
      'kind' in entry && entry.kind === 'hold' ? entry.name : [],
    );
  }

  /**
   * A closing page's requests do not all arrive at once, so more are taken while its earlier work runs.
   * What is taken then does not prolong that, or a page that polls would keep the app.
   */
  get accepts(): boolean {
    if (this.stage !== 'draining') return this.stage === 'running';
    return this.#jobs().some(({ kind, isEarly }) => isEarly && kind !== 'hold');
  }

  namesOf(wanted: Job['kind']): string[] {
    return this.#jobs().flatMap(({ kind, name }) => (kind === wanted ? name : []));
  }

  /** What the drain is waiting for. */
  awaited(): string[] {
    const names = this.namesOf('work');
    return names.length > 0 ? names : this.namesOf('expected');
  }

  #jobs(): Job[] {
    return [...this.#entries].flatMap((entry) => (typeof entry === 'function' ? entry() : entry));
  }
}
