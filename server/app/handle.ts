// The `App` that `launch` and `attach` return.
import { fileURLToPath } from 'node:url';
import type { App } from '../base/app.js';
import { callback, checkOptions, checkValue, pathOrUrl, text } from '../base/check.js';
import type { Events } from '../base/events.js';
import type { Delivery } from '../delivery/delivery.js';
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
}

export function createHandle({ events, tabs, delivery, shutdown, files, url }: Parts): App {
  return {
    get url() {
      return url();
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
