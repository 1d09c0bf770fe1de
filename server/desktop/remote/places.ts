// Where this process runs, when the browser may be somewhere else.
import { existsSync } from 'node:fs';

export function isOverSsh(): boolean {
  return Boolean(process.env.SSH_CONNECTION || process.env.SSH_CLIENT || process.env.SSH_TTY);
}

export function isWsl(): boolean {
  return Boolean(process.env.WSL_DISTRO_NAME);
}

export function isInCodespace(): boolean {
  return codespaceHosts(0).length > 0;
}

/** The name under which GitHub forwards a port of this codespace, if it is one. */
export function codespaceHosts(port: number | undefined): string[] {
  const { CODESPACE_NAME: name, GITHUB_CODESPACES_PORT_FORWARDING_DOMAIN: domain } = process.env;
  return name && domain ? [`${name}-${port}.${domain}`.toLowerCase()] : [];
}

/** Docker and Podman leave these marks. An editor's container does not count, since it forwards loopback. */
export function isShutInContainer(): boolean {
  if (process.env.REMOTE_CONTAINERS || isInCodespace()) return false;
  return Boolean(process.env.container) || existsSync('/.dockerenv') || existsSync('/run/.containerenv');
}
