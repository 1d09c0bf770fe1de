// Counts what a soak is for: false exits, late exits and lost saves.
import { availableParallelism } from 'node:os';
import fc from 'fast-check';
import { findBrowsers } from '../../scripts/browsers.mjs';
import { expect } from '../support/fixtures.js';
import { SAVES, savesOf } from '../support/pages.js';

export const CONDITIONS = ['quiet', 'loaded'];

const SEED = Number(process.env.LASTTAB_SEED ?? 1);
/** The shortest wait for a tab that was not closed. An exit that takes this long has waited for the wrong reason. */
const LATE = 2000;

export class Tally {
  faults = { falseExits: [], lateExits: [], lostSaves: [] };
  apps = [];
  done = [];
  exits = [];

  constructor(run, { config, project, timeout, title }) {
    expect(findBrowsers()[project.name], `${project.name} is not installed`).toBeTruthy();
    this.run = run;
    this.title = `${project.name}, ${title}, seed ${SEED}`;
    // At least one busy loop for each core, between the engines that run at once.
    const loops = title.endsWith('loaded') ? availableParallelism() / config.workers : 0;
    for (let n = 0; n < loops; n++)
      run.node(['-e', `for (const end = Date.now() + ${timeout}; Date.now() < end; );`]);
  }

  dice(count) {
    return fc.sample(fc.noBias(fc.tuple(fc.nat(), fc.nat())), { seed: SEED, numRuns: count });
  }

  async start(options = {}) {
    this.apps.push(Object.assign(await this.run.app({ trace: true, ...options }), { closes: 0 }));
    return this.apps.at(-1);
  }

  /** A tab is about to be closed, and its save takes this long. */
  closing(app, saveTime) {
    app.closes++;
    this.closedAt = performance.now() + saveTime;
  }

  /** Resolves with whether the app is still running, as it should be. */
  async act(name, action, hasTabs) {
    const app = this.apps.at(-1);
    this.done.push(name);
    const story = () =>
      `action ${this.done.length}: ${this.done.slice(-6).join(', ')}\n${app.stdout.slice(-1500)}`;
    await action().catch((cause) => app.running && Promise.reject(new Error(story(), { cause })));
    if (hasTabs()) {
      if (!app.running) this.faults.falseExits.push(story());
      return app.running;
    }
    const waited = () => performance.now() - this.closedAt;
    const took = (await app.until(() => app.exitedAt ?? (waited() > 5 * LATE && Infinity))) - this.closedAt;
    this.exits.push(took);
    if (took >= LATE || (await app.ended()).reason !== 'tab-closed') this.faults.lateExits.push(story());
    if (savesOf(app).length !== app.closes * SAVES.length) this.faults.lostSaves.push(story());
    app.destroy();
    return false;
  }

  report() {
    const exits = this.exits.toSorted((a, b) => a - b);
    const count = (name) => this.done.filter((done) => done.includes(name)).length;
    console.log(this.title, {
      actions: this.done.length,
      ...Object.fromEntries(Object.entries(this.faults).map(([name, list]) => [name, list.length])),
      'closes with a save': count('close'),
      'script redirects': count('script redirect'),
      discards: count('discard'),
      'last tabs closed': exits.length,
      'median and slowest exit, ms': [exits[exits.length >> 1], exits.at(-1)].map(Math.round),
      'longest closed before a return, ms': this.longestGap(['closed']),
      'longest lost before a return, ms': this.longestGap(['lost', 'closed']),
    });
    expect(this.faults).toEqual({ falseExits: [], lateExits: [], lostSaves: [] });
  }

  /** The longest time for which every tab was in one of these states, before a tab came back. */
  longestGap(among) {
    let longest = 0;
    for (const trace of this.apps.map((app) => app.all('states'))) {
      let gap = 0;
      for (const [index, { at, states }] of trace.entries()) {
        if (states.includes('connected')) [longest, gap] = [Math.max(longest, gap), 0];
        else if (states.every((state) => among.includes(state))) gap += (trace[index + 1]?.at ?? at) - at;
      }
    }
    return Math.round(longest);
  }
}
