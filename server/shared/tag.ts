// What a page's response must be like to get the client, and what that changes in it. The server and service
// workers both go by this.
import { PREFIX } from './protocol.js';

export const POLICY_HEADER = 'content-security-policy';
/** Marks a page to which the server has added the tag, so that a service worker does not add another. */
export const ADDED_HEADER = 'lasttab-client';
export const TAG_PATTERN = new RegExp(`<script src="${PREFIX}client\\.js"(?: nonce="[\\w-]+")?></script>`);

/** With no Content-Type, browsers take a body that starts with one of these for HTML. */
export const LOOKS_LIKE_HTML =
  /^\s*<(!doctype html|html|head|script|iframe|h1|div|table|a|style|title|b|body|br|p|!--)[ >]/i;

export const isHtml = (type: string): boolean => /^\s*(text\/html|application\/xhtml\+xml)/i.test(type);
export const isXml = (type: string): boolean => /^\s*application\//i.test(type);

/** It has a whole body, which the browser shows rather than saves. */
export function isShown(status: number, disposition: string): boolean {
  const isPartOrElsewhere = [204, 205, 206].includes(status) || (status >= 300 && status < 400);
  return !isPartOrElsewhere && !/^\s*attachment/i.test(disposition);
}

/** The tag, and the policies under which it runs. The tag has the nonce only where they need it. */
export function tagUnder(policies: string[], nonce: string): { tag: string; policies: string[] } {
  const widened = policies.map((policy) => allowClient(policy, nonce));
  const attribute = widened.some((policy) => policy.includes(nonce)) ? ` nonce="${nonce}"` : '';
  return { tag: `<script src="${PREFIX}client.js"${attribute}></script>`, policies: widened };
}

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
