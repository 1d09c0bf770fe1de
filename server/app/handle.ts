// The `App` that `launch` and `attach` return.
import { mkdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import envPaths from 'env-paths';
import { callback, checkOptions, checkValue, pathOrUrl, text } from '../base/check.js';
import { starter } from '../base/environment.js';
import type { Events } from '../base/events.js';
import type { App } from '../base/types.js';
import type { Delivery } from '../calls/delivery.js';
import type { FileUrls } from '../http/file-urls.js';
import type { Tabs } from '../presence/tabs.js';
import type { Shutdown } from '../shutdown/shutdown.js';
import { awaitable } from '../shutdown/task.js';

interface Parts {
  events: Events;
  tabs: Tabs;
  delivery: Delivery;
  shutdown: Shutdown;
  files: FileUrls;
  url(): string;
  /** What the app's data folder is called. */
  folderName: string;
}

export function createHandle({ events, tabs, delivery, shutdown, files, url, folderName }: Parts): App {
  let dataFolder: string | undefined;
  return {
    get url() {
      return url();
    },
    get dataFolder() {
      dataFolder ??= makeDataFolder(folderName);
      return dataFolder;
    },
    get tabs() {
      return shutdown.hooksRan ? [] : tabs.list();
    },
    closed: shutdown.closed,
    on: events.on,
    broadcast(name: string, data?: unknown) {
      checkValue("An event's name", name, text);
      if (!shutdown.ending) delivery.broadcast(name, data);
    },
    send(tab: string, name: string, data?: unknown) {
      checkValue("A tab's id", tab, text);
      checkValue("An event's name", name, text);
      if (!shutdown.ending) delivery.broadcast(name, data, tab);
    },
    fileUrl(path, options = {}) {
      checkValue('A file’s path', path, pathOrUrl);
      checkOptions('fileUrl', options, { download: text });
      return files.add(path instanceof URL ? fileURLToPath(path) : path, options.download);
    },
    hold: (name = 'work') => tabs.hold(name),
    onShutdown(hook) {
      checkValue('A shutdown hook', hook, callback);
      shutdown.addHook(hook);
    },
    close() {
      shutdown.close({ reason: 'quit' });
      return awaitable(shutdown.closed);
    },
  };
}

/** Users' files hang on this name. Only what could not be one folder's name on every system is changed. */
function makeDataFolder(name: string): string {
  const safe = name.replace(/[<>:"/\\|?*\p{Cc}]|[. ]$/gu, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
  const folder = starter()?.dataFolder ?? envPaths(safe, { suffix: '' }).data;
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  return folder;
}
