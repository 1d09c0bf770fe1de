import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { claim } from './claim.js';
import { appIdOf, removeRecord } from './stored.js';

/** Has an earlier run take a port, and returns that with a function that claims it again. */
async function takenBy(earlier, isFixed) {
  const state = mkdtempSync(join(tmpdir(), 'lasttab-claim-'));
  const later = createServer();
  vi.stubEnv('XDG_STATE_HOME', state);
  onTestFinished(() => {
    for (const server of [earlier, later]) server.close();
    vi.unstubAllEnvs();
    rmSync(state, { recursive: true });
  });
  const wanted = { appId: appIdOf('name:claim'), localhost: false, single: true, guarded: true };
  const { record } = await claim(earlier, { ...wanted, port: isFixed ? 0 : undefined });
  removeRecord(wanted.appId, record.run);
  const { port } = record;
  return { port, later, claimAgain: () => claim(later, { ...wanted, port: isFixed ? port : undefined }) };
}

for (const isFixed of [true, false]) {
  const kind = isFixed ? 'fixed' : 'derived';

  test(`a ${kind} port is taken over from a run that lets go of it while it is asked`, async () => {
    const earlier = createServer(() => earlier.close().closeAllConnections());
    const { port, claimAgain } = await takenBy(earlier, isFixed);
    expect((await claimAgain()).record.port).toBe(port);
  });

  test(`a ${kind} port is taken over from a run that lets go of it before it is asked`, async () => {
    const earlier = createServer();
    const { port, claimAgain, later } = await takenBy(earlier, isFixed);
    later.once('error', () => earlier.close());
    expect((await claimAgain()).record.port).toBe(port);
  });
}

test('a program that hangs up on everybody keeps its port', async () => {
  const stranger = createServer((req) => req.socket.destroy());
  const { claimAgain } = await takenBy(stranger, true);
  await expect(claimAgain()).rejects.toMatchObject({ code: 'port-busy' });
});
