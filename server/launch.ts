import { basename, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { host } from './app/host.js';
import { headersRule } from './app/options/headers.js';
import { checked } from './app/options/rules.js';
import type { App } from './base/app.js';
import { address, callback, flag, invalid, port, type Rule, text } from './base/check.js';
import type { LasttabError } from './base/errors.js';
import type { CommonOptions, LaunchOptions } from './base/options.js';
import { openFolder } from './http/site/folder.js';
import { serveSite, serveUpgrades } from './http/site/serve.js';

const RULES: Record<Exclude<keyof LaunchOptions, keyof CommonOptions>, Rule> = {
  root: [
    'a path or a file: URL',
    (value) => text[1](value) || (value instanceof URL && value.protocol === 'file:'),
  ],
  handler: callback,
  upgrade: callback,
  headers: headersRule,
  spa: flag,
  port,
  host: address,
  localhost: flag,
  auth: flag,
  singleInstance: flag,
};

/** Serves an app on loopback, opens it in the browser, and shuts down when its last tab closes. */
export async function launch(given: LaunchOptions): Promise<App> {
  const options = checked('launch', given, RULES);
  const { root, handler, upgrade, spa = false } = options;
  if (root === undefined && !handler) {
    throw invalid('launch() has nothing to serve. Give it a "root" folder, a "handler", or both.');
  }
  const folder =
    root === undefined ? undefined : openFolder(root instanceof URL ? fileURLToPath(root) : root, !handler);
  const source = folder?.page ?? folder?.path ?? resolve(process.argv[1] ?? '.');

  const { session, server, show } = await host(options, {
    name: basename(source),
    identity: `path:${source}`,
  });
  const report = (error: LasttabError): unknown => session.events.emit('error', error);
  server?.on('request', serveSite({ handler, folder, spa }, report));
  if (upgrade) server?.on('upgrade', serveUpgrades(upgrade, report));
  await show();
  return session.app;
}
