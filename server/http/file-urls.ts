// `app.fileUrl`: addresses that each lead to one file. Nothing in an address says where that is.
import { statSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { basename, resolve } from 'node:path';
import { toUSVString } from 'node:util';
import { randomSecret } from '../base/secrets.js';
import { PREFIX } from '../shared/protocol.js';
import { NOT_FOUND, sendPage } from './page.js';

const FILE_ROUTE = `${PREFIX}file/`;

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

  readonly serve = async (req: IncomingMessage, res: ServerResponse): Promise<void> => {
    const file = this.#files.get(`${req.url?.slice(FILE_ROUTE.length).split(/[/?]/)[0]}`);
    if (!file) return sendPage(res, NOT_FOUND);
    await (await import('./one-file.js')).sendOneFile(req, res, file.path, file.download);
  };
}

/** A page reuses the picture that it has for an address, whatever the headers said. */
function versionOf(path: string): string {
  try {
    const { ino, size, ctimeNs } = statSync(path, { bigint: true });
    return `?v=${[ino, size, ctimeNs].map((part) => part.toString(36)).join('-')}`;
  } catch {
    // It may be written later. If it is not, the request for it says so.
    return '';
  }
}
