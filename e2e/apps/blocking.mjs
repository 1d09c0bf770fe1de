// An app whose work blocks the process, as a synchronous database does. It goes on once a file exists.
import { existsSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { launch } from 'lasttab';
import { say } from './routes.mjs';

const [gate] = process.argv.slice(2);

const work = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

function block() {
  say('blocked');
  while (!existsSync(gate)) work(10);
}

/** One step in each turn of the event loop, ahead of whatever else is queued for that turn. */
function inTurns([step, ...rest]) {
  if (rest.length > 0) setImmediate(inTurns, rest);
  step();
}

const app = await launch({
  root: fileURLToPath(new URL('site', import.meta.url)),
  port: 0,
  heartbeatTimeout: 3000,
  api: {
    block,
    quick() {},
    blockThenTell() {
      block();
      app.broadcast('done');
    },
    tellThenBlock() {
      app.broadcast('begun');
      block();
    },
    async tellThenBlockSoon() {
      app.broadcast('begun');
      await stat('.');
      block();
    },
    tellThenSlowDownThenBlock() {
      const slow = () => work(20);
      setTimeout(inTurns, 200, [() => app.broadcast('begun'), slow, slow, slow, block]);
    },
    blockLater: () => void setTimeout(block, 200),
  },
});
app.on('message', ({ name, data }) => (name === 'block' ? block() : say('kept', { size: data.length })));
say('ready', { url: app.url });

const { reason, exitCode } = await app.closed;
say('closed', { reason });
process.exitCode = exitCode;
