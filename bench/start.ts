import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { interleave, Report } from './report.js';
import { PROGRAMS, Subject } from './subject.js';

const ROUNDS = 61;
/** For whatever a program loads in the background to show in its memory. */
const SETTLE = 50;

export async function start(): Promise<void> {
  const report = new Report({
    'Spawn to URL printed and browser launch begun': { unit: 'ms', target: 'at most 1.25×' },
    'Spawn to first page served': { unit: 'ms', target: 'at most 1.9×' },
    'Resident memory after the first page': { unit: 'MB', target: 'at most 1.3×' },
    'Resident memory with a WebSocket open': { unit: 'MB' },
  });
  for (const [name, args] of interleave(ROUNDS, Object.entries(PROGRAMS))) {
    const subject = await Subject.start(args);
    report.add('Spawn to URL printed and browser launch begun', name, performance.now() - subject.startedAt);
    await subject.get();
    report.add('Spawn to first page served', name, performance.now() - subject.startedAt);
    await sleep(SETTLE);
    report.add('Resident memory after the first page', name, subject.memory());
    if (name !== 'bare Node') await once(subject.socket(0), 'open');
    report.add('Resident memory with a WebSocket open', name, subject.memory());
    await subject.stop();
  }
  report.print();
}
