// `app.fileUrl`: addresses that each lead to one file. Nothing in an address says where that is.

import { statSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { basename, extname, resolve } from 'node:path';
import { toUSVString } from 'node:util';
import { attempt } from '../base/errors.js';
import { randomSecret } from '../base/secrets.js';
import { PREFIX } from '../shared/protocol.js';
import { locate, sendFile } from './folder.js';
import { NOT_FOUND, sendPage } from './page.js';

const FILE_ROUTE = `${PREFIX}file/`;
/** These hold no script of the origin's, and a browser's own viewer for them may not work in a sandbox. */
const HARMLESS = /^(video\/|audio\/|application\/pdf$)/;

export class FileUrls {
  readonly #files = new Map<string, { path: string; download: string | undefined }>();
  /** A file that has not changed keeps its address, and so its place in the browser's cache. */
  readonly #ids = new Map<string, string>();

  add(given: string, download: string | undefined): string {
    const path = resolve(given);
    const key = JSON.stringify([path, download]);
    const id = this.#ids.get(key) ?? randomSecret();
    this.#ids.set(key, id);
    // A name that was cut in the middle of an emoji cannot be encoded as it is.
    this.#files.set(id, { path, download: download && toUSVString(download) });
    // The name is only for the browser to show.
    return `${FILE_ROUTE}${id}/${encodeURIComponent(toUSVString(basename(path)))}${versionOf(path)}`;
  }

  /** The file may have come from anywhere, so it can be shown but runs nothing. */
  readonly serve = async (req: IncomingMessage, res: ServerResponse): Promise<void> => {
    const file = this.#files.get(`${req.url?.slice(FILE_ROUTE.length).split(/[/?]/)[0]}`);
    const [types, disposition] = await Promise.all([import('mime-types'), import('content-disposition')]);
    const found = file && locate(file.path);
    if (!file || found?.kind !== 'file') return sendPage(res, NOT_FOUND);
    const type = types.default.contentType(extname(file.path)) || 'application/octet-stream';
    res.setHeader('content-type', type).setHeader('x-content-type-options', 'nosniff');
    res.setHeader('cache-control', 'private, no-cache');
    if (!HARMLESS.test(type)) res.setHeader('content-security-policy', 'sandbox');
    if (file.download !== undefined) res.setHeader('content-disposition', disposition.create(file.download));
    await sendFile(res, found.path);
  };
}

/** A page reuses the picture that it has for an address, whatever the headers said. */
function versionOf(path: string): string {
  // It may be written later. If it is not, the request for it says so.
  const stats = attempt(() => statSync(path, { bigint: true }));
  return stats
    ? `?v=${[stats.ino, stats.size, stats.ctimeNs].map((part) => part.toString(36)).join('-')}`
    : '';
}
