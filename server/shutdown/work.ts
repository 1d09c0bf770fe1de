// The one rule for work in flight: what a page has handed over, or the server has accepted, is finished before
// the hooks run. Where it cannot be, the page, the terminal and the exit code say so.
//
// Shutdown asks this class, and nothing else, what is unfinished.

/** Something that knows of work which has no promise, and so must be looked at. */
export interface WorkSource {
  /** What can still be finished, by name. */
  pending(): string[];
  /** Whether more may be on its way behind that. */
  expectsMore(): boolean;
  /** What is waited for only because it may yet come, by name. */
  mayFollow?(): string[];
}

export class Work {
  readonly #sources: WorkSource[] = [];
  /** Each with whether it began before the app's end did. */
  readonly #tasks = new Set<{ name: string; early: boolean }>();
  #stage: 'running' | 'draining' | 'over' = 'running';

  watch(source: WorkSource): void {
    this.#sources.push(source);
  }

  /** Something is in flight, until the returned function is called. */
  begin(name: string): () => void {
    const task = { name, early: this.#stage === 'running' };
    this.#tasks.add(task);
    return () => void this.#tasks.delete(task);
  }

  beginDrain(): void {
    this.#stage = 'draining';
  }

  endDrain(): void {
    this.#stage = 'over';
  }

  /**
   * A closing page's requests do not all arrive at once, so more are taken while its earlier work runs.
   * What is taken then does not prolong that, or a page that polls would keep the app.
   */
  get accepts(): boolean {
    if (this.#stage !== 'draining') return this.#stage === 'running';
    return (
      [...this.#tasks.values()].some(({ early }) => early) ||
      this.#sources.some((source) => source.expectsMore())
    );
  }

  pending(): string[] {
    return [
      ...this.#sources.flatMap((source) => source.pending()),
      ...[...this.#tasks.values()].map(({ name }) => name),
    ];
  }

  /** What the end is waiting for. */
  awaited(): string[] {
    const pending = this.pending();
    return pending.length > 0 ? pending : this.#sources.flatMap((source) => source.mayFollow?.() ?? []);
  }
}
