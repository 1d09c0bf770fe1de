import { EventEmitter } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WriteQueue } from './write-queue.js';

/** A clock that only the test moves. Returns the function that moves it. */
function stoppedClock() {
  let now = 0;
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => spy.mockRestore());
  return (ms) => {
    now += ms;
  };
}

/** Queues a write, spends these times in the following turns, and returns after how many of them it went out. */
async function turnsUntilWritten(lengths) {
  const pass = stoppedClock();
  let written = false;
  // The work runs between each read of the sockets and the queue's own turn, which is the worst place.
  const first = nextTurn();
  new WriteQueue().add(() => {
    written = true;
  });
  await first;
  let turn = nextTurn();
  for (const [index, length] of [...lengths, 0].entries()) {
    await turn;
    if (written) return index;
    turn = nextTurn();
    pass(length);
  }
  return Infinity;
}

test.each([
  ['an idle server writes after one turn', [1], 1],
  ['a block is followed by a read', [1200, 1], 2],
  ['so is a second block', [1200, 1200, 1], 3],
  ['so is a block after slow turns', [24, 14, 1200, 1], 4],
  ['so is a longer block after that', [24, 14, 300, 1200, 1], 5],
  ['a server whose every turn is slow still writes', [40, 50, 45, 40, 40], 3],
])('%s', async (_, lengths, turns) => {
  expect(await turnsUntilWritten(lengths)).toBe(turns);
});

test('a leaving page is written to only once it has been silent for a second', async () => {
  const pass = stoppedClock();
  vi.useFakeTimers({ toFake: ['setTimeout', 'setImmediate'] });
  onTestFinished(vi.useRealTimers);
  const wait = (ms) => {
    pass(ms);
    vi.advanceTimersByTime(ms);
    for (let turn = 0; turn < 3; turn++) vi.advanceTimersByTime(1);
  };
  const [queue, written] = [new WriteQueue(), []];
  queue.add(() => written.push('reply'));
  queue.pageIsLeaving();
  queue.add(() => written.push('receipt'));
  wait(0);
  wait(900);
  queue.heard();
  wait(900);
  expect(written).toEqual([]);
  wait(200);
  expect(written).toEqual(['reply', 'receipt']);
});

test.each([
  ['a short read is answered at once', { reads: [80] }, true],
  ['so is the second short read after a long one', { reads: [65_536, 80, 80] }, true],
  ['a long read is not', { reads: [65_536] }, false],
  ['nor is the short one after it', { reads: [65_536, 80] }, false],
  ['nor one whose call has blocked', { reads: [80], blocks: 1200 }, false],
  ['nor one with a goodbye behind the call', { reads: [80], leaves: true }, false],
  ['nor one under TLS', { reads: [80], fields: { encrypted: true } }, false],
])('%s', (_, { reads, blocks = 0, leaves, fields }, isAtOnce) => {
  const pass = stoppedClock();
  const [queue, socket, write] = [new WriteQueue(), Object.assign(new EventEmitter(), fields), vi.fn()];
  const lengths = [...reads];
  socket.on('data', () => {
    if (lengths.length > 0) return;
    pass(blocks);
    queue.add(write);
    if (leaves) queue.pageIsLeaving();
  });
  queue.follow(socket);
  while (lengths.length > 0) socket.emit('data', Buffer.alloc(lengths.shift()));
  expect(write).toHaveBeenCalledTimes(Number(isAtOnce));
});
