// A small program of the test's own, on the built library.
import { SITE } from './process.js';
import { linkPackage } from './vite.js';

const START = `import { setTimeout as sleep } from 'node:timers/promises';
  import { attach, caller, launch, run } from 'lasttab';
  const say = (event, fields) => console.log(JSON.stringify({ event, ...fields }));
  const options = { root: ${JSON.stringify(SITE)}, port: 0, auth: false };
  function announce(app) {
    app.on('error', ({ code, message }) => say('error', { code, message }));
    app.on('notice', (notice) => say('notice', notice));
    app.closed.then(({ reason }) => say('closed', { reason }));
    say('ready', { url: app.url });
    return app;
  }`;

export function program({ run, folder }, code, runner = []) {
  linkPackage(folder);
  return run.node([...runner, 'main.mjs'], { cwd: folder.write({ 'main.mjs': `${START}\n${code}` }) });
}
