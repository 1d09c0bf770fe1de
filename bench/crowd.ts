// The server's own processor time for each client, as the clients grow in number.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { WebSocket } from 'ws';
import { interleave, Report } from './report.js';
import { app, SITE, Subject } from './subject.js';

const ROUNDS = 5;
const BROADCASTS = 20;

export async function crowd(): Promise<void> {
  const figure = { unit: 'µs of processor time a client', target: 'about 1× or less' };
  const report = new Report({ Join: figure, Broadcast: figure, Shutdown: figure });
  for (const size of interleave(ROUNDS, [100, 1000])) {
    const subject = await Subject.start([app('library'), SITE]);
    const order = async (text: string): Promise<number> => {
      subject.child.stdin.write(`${text}\n`);
      return Number(await subject.line());
    };
    const measure = async (
      title: 'Join' | 'Broadcast' | 'Shutdown',
      share: number,
      work: () => Promise<unknown>,
    ): Promise<void> => {
      const before = await order('time');
      await work();
      report.add(title, `${size} clients`, ((await order('time')) - before) / share);
    };
    await subject.get();
    // The first client pays for loading `ws`, which would make the small crowd look dear.
    const sockets = [subject.socket(0)];
    await heard(sockets, '"count":1,');
    await sleep(100);

    await measure('Join', size - 1, async () => {
      const listed = [heard(sockets, `"count":${size},`)];
      while (sockets.length < size) {
        const socket = subject.socket(sockets.length);
        sockets.push(socket);
        listed.push(heard([socket], `"count":${size},`));
        await once(socket, 'open');
      }
      await Promise.all(listed);
    });
    await measure('Broadcast', size * BROADCASTS, async () => {
      for (let n = 0; n < BROADCASTS; n++) await Promise.all([heard(sockets, '"news"'), order('broadcast')]);
    });
    await measure('Shutdown', size, () => Promise.all([heard(sockets, '"closed"'), order('close')]));
    await subject.stop();
  }
  report.print();
}

/** Resolves once each socket has had a message with this text in it. */
function heard(sockets: WebSocket[], text: string): Promise<unknown> {
  const hear = (socket: WebSocket): Promise<unknown> =>
    new Promise((resolve) => {
      const listener = (data: Buffer): unknown =>
        data.includes(text) && resolve(socket.off('message', listener));
      socket.on('message', listener);
    });
  return Promise.all(sockets.map(hear));
}
