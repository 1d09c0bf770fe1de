import { Agent } from 'node:http';
import { interleave, Report } from './report.js';
import { app, CLI, PROGRAMS, Subject } from './subject.js';

const ROUNDS = 11;
const REQUESTS = 3000;
/** As many as a browser opens. */
const CONNECTIONS = 6;

export async function assets(): Promise<void> {
  const report = new Report({
    'A 20 KB asset, against express.static': { unit: 'requests a second', target: 'at least 0.9×' },
  });
  for (const name of interleave(ROUNDS, ['plain script', 'lasttab', 'launch, Express'] as const)) {
    const subject = await Subject.start(PROGRAMS[name]);
    await subject.get();
    // The first lot warms the compiler up.
    await rate(subject);
    report.add('A 20 KB asset, against express.static', name, await rate(subject));
    await subject.stop();
  }
  report.print();
}

async function rate(subject: Subject): Promise<number> {
  const agent = new Agent({ keepAlive: true });
  const from = performance.now();
  const fetchAll = async (): Promise<void> => {
    for (let n = 0; n < REQUESTS / CONNECTIONS; n++) await subject.get('/asset.js', { agent });
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, fetchAll));
  const seconds = (performance.now() - from) / 1000;
  agent.destroy();
  return REQUESTS / seconds;
}

export async function proxy(): Promise<void> {
  const report = new Report({
    'Peak resident memory, proxying one HTML response': { unit: 'MB', target: 'about 1×' },
  });
  for (const megabytes of interleave(5, [100, 1000])) {
    const subject = await Subject.start([CLI, '--', process.execPath, app('source'), '{port}']);
    await subject.get();
    let peak = 0;
    // Sampling blocks this process, which also makes it a reader that is slower than the source.
    const sampler = setInterval(() => {
      peak = Math.max(peak, subject.memory());
    }, 20);
    const size = await subject.get(`/${megabytes}`);
    clearInterval(sampler);
    if (size < megabytes * 1e6) throw new Error(`Only ${size} bytes of ${megabytes} MB came through.`);
    report.add('Peak resident memory, proxying one HTML response', `${megabytes} MB`, peak);
    await subject.stop();
  }
  report.print();
}
