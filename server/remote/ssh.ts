import type { Notice } from '../app/handle.js';

export function isOverSsh(): boolean {
  return Boolean(process.env.SSH_CONNECTION || process.env.SSH_CLIENT || process.env.SSH_TTY);
}

/** How to reach `url` from another machine, where that looks to be the case. `stranded`: no browser can open here. */
export function remoteHints(url: string, allowHosts: readonly string[], stranded: boolean): Notice[] {
  const { port, pathname, search } = new URL(url);
  const messages = allowHosts.map((host) => `Through ${host}: https://${host}${pathname}${search}`);
  if (isOverSsh() || (stranded && allowHosts.length === 0))
    messages.push(`From another machine, first run: ${sshCommand(Number(port))}`);
  return messages.map((message) => ({ code: 'remote', message }));
}

function sshCommand(port: number): string {
  const [, , address, sshPort = '22'] = process.env.SSH_CONNECTION?.split(' ') ?? [];
  const host = address ?? process.getBuiltinModule('node:os').hostname();
  const user = process.env.USER ?? process.env.USERNAME;
  return `ssh -L ${port}:127.0.0.1:${port} ${sshPort === '22' ? '' : `-p ${sshPort} `}${user ? `${user}@` : ''}${host}`;
}
