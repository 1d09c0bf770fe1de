import { type ServerResponse, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';

/** A short page of our own: what happened, and what to do about it. */
export interface Page {
  status: number;
  title: string;
  text: string;
  /** Markup for the head. It is not escaped, so it is never made from input. */
  head?: string;
}

const STYLE =
  ':root{color-scheme:light dark}body{font:1rem/1.5 system-ui,sans-serif;max-width:32rem;margin:20vh auto;' +
  'padding:0 1.5rem;overflow-wrap:anywhere}h1{font-size:1.4rem;margin:0 0 .5rem}';

export const PAGE_HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'cache-control': 'no-store',
  'referrer-policy': 'no-referrer',
  'content-security-policy':
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'self'; img-src data:",
};

export function sendPage(res: ServerResponse, page: Page): void {
  res.writeHead(page.status, PAGE_HEADERS);
  res.end(markupOf(page));
}

export function markupOf({ title, text, head = '' }: Page): string {
  return (
    '<!doctype html><html lang="en"><head><meta charset="utf-8">' +
    `<meta name="viewport" content="width=device-width"><title>${escapeHtml(title)}</title>` +
    `<link rel="icon" href="data:,"><style>${STYLE}</style>${head}</head>` +
    `<body><main><h1>${escapeHtml(title)}</h1><p>${escapeHtml(text)}</p></main></body></html>`
  );
}

/** For an error status that the app has sent with no body. */
export function pageFor(status: number): Page {
  if (status === NOT_FOUND.status) return NOT_FOUND;
  return {
    status,
    title: STATUS_CODES[status] ?? 'Request failed',
    text: `The app answered with the status ${status}.`,
  };
}

export function refuseUpgrade(socket: Duplex, { status, text }: Pick<Page, 'status' | 'text'>): void {
  socket.end(
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\nContent-Type: text/plain; charset=utf-8\r\n` +
      `Content-Length: ${Buffer.byteLength(text)}\r\n\r\n${text}`,
    () => socket.destroy(),
  );
}

export function redirect(res: ServerResponse, status: number, path: string): void {
  // Two leading slashes would name another host.
  res.writeHead(status, { location: path.replace(/^[/\\]*/, '/'), 'cache-control': 'no-store' }).end();
}

export const NOT_FOUND: Page = { status: 404, title: 'Not found', text: 'There is nothing at this address.' };

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
