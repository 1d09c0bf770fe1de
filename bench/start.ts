import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { interleave, Report } from './report.js';
import { PROGRAMS, Subject } from './subject.js';

const ROUNDS = 61;
/** For whatever a program loads in the background to show in its memory. */
const SETTLE = 50;

/** The first of each group is its baseline. The targets are for the URL, the first page and memory. */
const GROUPS = [
  {
    names: ['bare Node', 'floor', 'plain script', 'lasttab', 'launch, a folder'],
    targets: [1.15, 1.35, 1.1],
  },
  { names: ['Express, listening', 'launch, Express'], targets: [1.1, 1.15, 1.1] },
] as const;

export async function start(): Promise<void> {
  for (const { names, targets } of GROUPS) {
    const [url, page, memory] = targets.map((ratio) => `at most ${ratio}×`);
    const report = new Report({
      'Spawn to URL printed and browser launch begun': { unit: 'ms', target: url },
      'Spawn to first page served': { unit: 'ms', target: page },
      'Resident memory after the first page': { unit: 'MB', target: memory },
      'Resident memory with a WebSocket open': { unit: 'MB' },
    });
    for (const name of interleave(ROUNDS, [...names])) {
      const subject = await Subject.start(PROGRAMS[name]);
      report.add(
        'Spawn to URL printed and browser launch begun',
        name,
        performance.now() - subject.startedAt,
      );
      await subject.get();
      report.add('Spawn to first page served', name, performance.now() - subject.startedAt);
      await sleep(SETTLE);
      report.add('Resident memory after the first page', name, subject.memory());
      if (name !== names[0] && name !== 'floor') await once(subject.socket(0), 'open');
      report.add('Resident memory with a WebSocket open', name, subject.memory());
      await subject.stop();
    }
    report.print();
  }
}
