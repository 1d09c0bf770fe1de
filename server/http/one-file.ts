// Sends a file that may have come from anywhere, so that it can be shown but runs nothing.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { extname } from 'node:path';
import { create as attachment } from 'content-disposition';
import types from 'mime-types';
import send from 'send';
import { locate } from './folder.js';
import { NOT_FOUND, sendPage } from './page.js';

/** These hold no script of the origin's, and a browser's own viewer for them may not work in a sandbox. */
const HARMLESS = /^(video\/|audio\/|application\/pdf$)/;

export async function sendOneFile(
  req: IncomingMessage,
  res: ServerResponse,
  path: string,
  download?: string,
): Promise<void> {
  const found = locate(path);
  if (found?.kind !== 'file') return sendPage(res, NOT_FOUND);
  const type = types.contentType(extname(path)) || 'application/octet-stream';
  res.setHeader('content-type', type).setHeader('x-content-type-options', 'nosniff');
  res.setHeader('cache-control', 'private, no-cache');
  if (!HARMLESS.test(type)) res.setHeader('content-security-policy', 'sandbox');
  if (download !== undefined) res.setHeader('content-disposition', attachment(download));
  // `send` never ends a response that was abandoned, which would look like work in flight.
  res.once('close', () => res.end());
  send(req, encodeURI(found.path), { dotfiles: 'allow', index: false }).pipe(res);
}
