import { basename, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { openFolder } from './http/folder.js';
import { serveSite } from './http/site.js';
import type { App } from './lifecycle/app.js';
import { callback, checkOptions, flag, invalid, port, type Rule, text } from './options/check.js';
import { COMMON_RULES } from './options/settings.js';
import type { LaunchOptions } from './options/types.js';
import { start } from './start.js';

const RULES: Record<keyof LaunchOptions, Rule> = {
  root: [
    'a path or a file: URL',
    (value) => text[1](value) || (value instanceof URL && value.protocol === 'file:'),
  ],
  handler: callback,
  spa: flag,
  port,
  auth: flag,
  singleInstance: flag,
  ...COMMON_RULES,
};

/** Serves an app on loopback, opens it in the browser, and shuts down when its last tab closes. */
export async function launch(options: LaunchOptions): Promise<App> {
  checkOptions('launch', options, RULES);
  const { root, handler, spa = false } = options;
  if (root === undefined && !handler) {
    throw invalid('launch() has nothing to serve. Give it a "root" folder, a "handler", or both.');
  }
  const folder =
    root === undefined ? undefined : openFolder(root instanceof URL ? fileURLToPath(root) : root, !handler);
  const source = folder?.page ?? folder?.path ?? resolve(process.argv[1] ?? '.');

  const { session, server, show } = await start(options, {
    name: basename(source),
    identity: `path:${source}`,
  });
  server?.on(
    'request',
    serveSite({ handler, folder, spa }, (error) => session.events.emit('error', error)),
  );
  await show();
  return session.app;
}
