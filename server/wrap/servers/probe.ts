// Asks a server for its front page, to learn whether it has one.
import type { IncomingMessage } from 'node:http';
import { portOf, requestTo, type Target } from '../proxy/target.js';

/**
 * In rising order of how much it looks like the app. `refuses` is a port that takes only sockets, as a debugger's
 * does. `html` is a scrap of it, or an error page.
 */
export const KINDS = ['not-http', 'refuses', 'other', 'html', 'page'] as const;
export type Kind = (typeof KINDS)[number];

const MOST_REDIRECTS = 3;
const ENOUGH = 1024;
const DOCUMENT = /<(!doctype|html|head|script|title|link|meta)\b/i;

/** Without the address's query, which may hold a key that works once. It takes as long as the server does. */
export async function kindOf(
  target: Target,
  signal: AbortSignal,
  path = target.url.pathname,
  redirects = 0,
): Promise<Kind> {
  try {
    const answer = await get(target, path, signal);
    const { statusCode = 0, headers } = answer;
    const next = statusCode >= 300 && statusCode < 400 && URL.parse(headers.location ?? '', target.url.href);
    const mayBeHtml = !next && /html/.test(headers['content-type'] ?? 'html');
    const start = mayBeHtml ? await startOf(answer) : '';
    answer.destroy();
    // Only an app for people sends them elsewhere, to sign in.
    if (next && (portOf(next) !== portOf(target.url) || redirects === MOST_REDIRECTS)) return 'page';
    if (next) return await kindOf(target, signal, next.pathname + next.search, redirects + 1);
    if (statusCode === 400 || statusCode === 426) return 'refuses';
    if (statusCode === 404 || !mayBeHtml || !(headers['content-type'] || start.includes('<'))) return 'other';
    return statusCode < 300 && DOCUMENT.test(start) ? 'page' : 'html';
  } catch {
    return 'not-http';
  }
}

function get(target: Target, path: string, signal: AbortSignal): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    requestTo(target, { path, signal, headers: { host: target.url.host, accept: 'text/html,*/*;q=0.8' } })
      .on('socket', (socket) => socket.unref())
      .on('response', resolve)
      .on('error', reject)
      .end();
  });
}

async function startOf(answer: IncomingMessage): Promise<string> {
  let text = '';
  for await (const chunk of answer) {
    text += chunk;
    if (text.length >= ENOUGH || DOCUMENT.test(text)) break;
  }
  return text;
}
