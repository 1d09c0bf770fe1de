// At a terminal, a wrapped command behaves as it does by itself. Each test runs both ways, and expects the same.
import { readFileSync } from 'node:fs';
import { expect, openTab, test } from '../support/fixtures.js';
import { isAlive, signalQuietly, sleep, sparePort, waitFor } from '../support/process.js';
import { KEYS, openTerminal, WAYS } from '../support/terminal.js';
import { HOT_APP, VITE } from '../support/vite.js';

const SERVER = `import { execFileSync, execSync } from 'node:child_process';
import { createServer } from 'node:http';
import { createInterface } from 'node:readline';
const signals = [];
for (const name of ['SIGINT', 'SIGTERM'])
  process.on(name, () => signals.push(name) === 1 && setTimeout(() => process.exit(console.log('heard', signals.join())), 700));
createInterface({ input: process.stdin, terminal: false }).on('line', (line) => {
  if (line === 'ask') console.log('got', String(execSync('echo Password: > /dev/tty; head -1 /dev/tty')));
  if (line === 'look') console.log('sees', JSON.stringify([process.stdout.hasColors?.(), process.stdout.columns, String(execFileSync(process.execPath, ['-p', '1']))]));
});
const server = createServer((req, res) => res.end('<!doctype html>')).listen(0, '127.0.0.1', () =>
  console.log(['pid', process.pid, process.ppid].join(' '), 'at http://127.0.0.1:' + server.address().port));`;

const stateOf = (pid) => readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1][0];

async function start({ run, folder, cleanUp }, way) {
  const terminal = openTerminal(run, { cwd: folder.write({ 'server.mjs': SERVER }) });
  terminal.type(`stty cols 91 rows 30; ${WAYS[way]}'${process.execPath}' server.mjs\n`);
  const [, pid, parent] = await terminal.shows(/pid (\d+) (\d+) /).then((match) => match.map(Number));
  cleanUp(() => signalQuietly(pid, 'SIGKILL'));
  if (way === 'wrapped') await terminal.shows(/is running at/);
  return { terminal, pid, parent };
}

for (const way of Object.keys(WAYS)) {
  test(`${way}: colours and width, plain output for its children, and a password on /dev/tty`, async ({
    run,
    folder,
    cleanUp,
  }) => {
    const { terminal } = await start({ run, folder, cleanUp }, way);
    terminal.type('look\n');
    expect((await terminal.shows(/sees (.*?)\r\n/))[1]).toBe('[true,91,"1\\n"]');
    terminal.type('ask\n');
    await terminal.shows(/Password:/);
    terminal.type('secret\n');
    await terminal.shows(/got secret/);
  });

  test(`${way}: Ctrl-Z stops it, fg resumes it, and Ctrl-C arrives once`, async ({
    run,
    folder,
    cleanUp,
  }) => {
    const { terminal, pid } = await start({ run, folder, cleanUp }, way);
    terminal.type(KEYS['Ctrl-Z']);
    await terminal.shows(/Stopped[\s\S]*prompt> /);
    await expect.poll(() => stateOf(pid)).toBe('T');
    terminal.type('fg\n');
    await expect.poll(() => stateOf(pid)).not.toBe('T');
    terminal.type(KEYS['Ctrl-C']);
    expect((await terminal.shows(/heard (\S+)[\s\S]*prompt> /))[1]).toBe('SIGINT');
    expect([isAlive(pid), terminal.stdout.includes('lasttab:')]).toEqual([false, false]);
  });
}

for (const [signal, heard] of [
  ['SIGINT', 'SIGINT'],
  ['SIGTERM', 'SIGINT'],
  ['SIGKILL', undefined],
]) {
  test(`a ${signal} for lasttab alone still ends a command that shares its terminal`, async ({
    run,
    folder,
    cleanUp,
  }) => {
    const { terminal, pid, parent } = await start({ run, folder, cleanUp }, 'wrapped');
    process.kill(parent, signal);
    if (heard) expect((await terminal.shows(/heard (\S+)\s/))[1]).toBe(heard);
    await expect.poll(() => isAlive(pid)).toBe(false);
  });
}

test('Vite’s “o” key opens a tab that is counted', async ({ run, folder, fakeBrowser, context }) => {
  const terminal = openTerminal(run, { cwd: folder.write(HOT_APP), ...fakeBrowser });
  terminal.type(`${WAYS.wrapped}'${process.execPath}' '${VITE}' --port ${await sparePort()}\n`);
  const first = await openTab(context, await waitFor(() => fakeBrowser.launches()[0]));
  // A request for a browser in the first two seconds is taken for the one at start-up.
  await sleep(2000);
  terminal.type('o\n');
  const second = await openTab(context, await waitFor(() => fakeBrowser.launches()[1]));
  expect(second.url()).toBe(first.url());
  await Promise.all([first.close(), second.close()]);
  await terminal.shows(/the last tab was closed[\s\S]*prompt> /);
});
