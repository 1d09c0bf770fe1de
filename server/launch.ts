import { basename, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { openFolder } from './http/folder.js';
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
export function launch(options: LaunchOptions): Promise<App> {
  return launchAndTell(options, () => {});
}

/** `tell` gets the URL as soon as it works, which is before the app has finished loading. */
export async function launchAndTell(options: LaunchOptions, tell: (url: string) => void): Promise<App> {
  checkOptions('launch', options, RULES);
  const { root, handler, spa = false } = options;
  if (root === undefined && !handler) {
    throw invalid('launch() has nothing to serve. Give it a "root" folder, a "handler", or both.');
  }
  const folder =
    root === undefined ? undefined : openFolder(root instanceof URL ? fileURLToPath(root) : root, !handler);
  const source = folder?.page ?? folder?.path ?? resolve(process.argv[1] ?? '.');

  const { show, serve } = await start(options, { name: basename(source), identity: `path:${source}` });
  tell(await show());
  const { serveSite } = await import('./http/site.js');
  const session = await serve((server, { events }) =>
    server.on(
      'request',
      serveSite({ handler, folder, spa }, (error) => events.emit('error', error)),
    ),
  );
  return session.app;
}
