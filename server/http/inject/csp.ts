/** Widens a Content-Security-Policy header just enough for the client to load and connect. */
export function allowClient(header: string, nonce: string): string {
  return header
    .split(',')
    .map((policy) => widen(policy, nonce))
    .join(',');
}

/** Such a page runs no script, or is a stranger to its own server. Widening that would undo its purpose. */
export function isSandboxed(header: string): boolean {
  return header
    .toLowerCase()
    .split(/[,;]/)
    .map((directive) => directive.trim().split(/\s+/))
    .some(
      ([name, ...allowed]) =>
        name === 'sandbox' && !['allow-scripts', 'allow-same-origin'].every((one) => allowed.includes(one)),
    );
}

function widen(policy: string, nonce: string): string {
  const directives = policy
    .split(';')
    .map((directive) => directive.trim().split(/\s+/))
    .filter(([name]) => name);
  let changed = false;

  const add = (names: string[], source: (sources: string) => string | undefined): void => {
    const ruling = [...names, 'default-src']
      .map((name) => directives.find((directive) => directive[0]?.toLowerCase() === name))
      .find(Boolean);
    const extra = ruling && source(ruling.slice(1).join(' ').toLowerCase());
    if (!extra) return;
    const sources = [...ruling.slice(1).filter((item) => item.toLowerCase() !== "'none'"), extra];
    // Widening `default-src` itself would loosen everything else that falls back on it.
    if (ruling[0]?.toLowerCase() === 'default-src') directives.push([`${names.at(-1)}`, ...sources]);
    else ruling.splice(1, Infinity, ...sources);
    changed = true;
  };

  add(['script-src-elem', 'script-src'], (sources) => {
    if (sources.includes("'self'") && !sources.includes("'strict-dynamic'")) return undefined;
    // A first nonce would switch the page's 'unsafe-inline' off.
    const inline = sources.includes("'unsafe-inline'") && !/'(nonce-|sha\d+-|strict-dynamic)/.test(sources);
    return inline ? "'self'" : `'nonce-${nonce}'`;
  });
  add(['connect-src'], (sources) => (sources.includes("'self'") ? undefined : "'self'"));
  return changed ? directives.map((directive) => directive.join(' ')).join('; ') : policy;
}
