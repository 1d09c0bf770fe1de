// What Vite's config says of the names by which its server is reached.

import { isIP } from 'node:net';

interface ServerSettings {
  allowedHosts?: readonly string[] | true | undefined;
  https?: unknown;
  host?: string | boolean | undefined;
}

/** The parts of a resolved config that decide it, in Vite 5 to 8. */
interface ViteSettings {
  server: ServerSettings & { origin?: string | undefined; hmr?: unknown; ws?: unknown };
  preview: ServerSettings;
}

/** The host names that Vite itself answers to. A page that it serves under one of them must get the client too. */
export function viteAccepts(
  { server, preview }: ViteSettings,
  isPreview: boolean,
  hostname: string,
): boolean {
  const { allowedHosts = [], https } = isPreview ? preview : server;
  // No certificate would match a name that an attacker has pointed here.
  if (allowedHosts === true || https || isIP(hostname.replace(/^\[|\]$/g, ''))) return true;
  const socketHosts = [server.hmr, server.ws].map(
    (socket) => (socket as { host?: string } | undefined)?.host,
  );
  const implied = [server.host, preview.host, ...socketHosts, URL.parse(server.origin ?? '')?.hostname];
  return ['.localhost', ...allowedHosts, ...implied].some(
    (name) =>
      typeof name === 'string' && (name.startsWith('.') ? `.${hostname}`.endsWith(name) : name === hostname),
  );
}

/** Whether its config allows a name by which only a proxy would come. Vite adds its own address to that list. */
export function viteExpectsProxy({ server, preview }: ViteSettings, isPreview: boolean): boolean {
  const { allowedHosts = [] } = isPreview ? preview : server;
  return allowedHosts === true || allowedHosts.some((name) => name !== 'localhost' && !isIP(name));
}
