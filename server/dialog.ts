// The system's own dialogs for choosing a path, which a page can never learn by itself.

import { checkOptions, flag, type Rule, text } from './base/check.js';
import { caller } from './calls/call.js';
import type { DialogFilter, Question } from './desktop/dialogs/programs.js';
import { anyApp } from './shutdown/process.js';
import { currentTask } from './shutdown/task.js';

export type { DialogFilter };

export interface SaveDialogOptions {
  /** Default: the app's name. */
  title?: string;
  /** The first is chosen to begin with. */
  filters?: readonly DialogFilter[];
  /** The folder to begin in, or the file to suggest. */
  defaultPath?: string;
}

export interface OpenDialogOptions extends SaveDialogOptions {
  /** Choose a folder, and not a file. */
  directory?: boolean;
  multiple?: boolean;
}

interface Dialog {
  /** Resolves with `null` on Cancel, and when the page that has called goes or the app stops. */
  open(options: OpenDialogOptions & { multiple: true }): Promise<string[] | null>;
  open(options?: OpenDialogOptions & { multiple?: false }): Promise<string | null>;
  open(options: OpenDialogOptions): Promise<string | string[] | null>;
  /** The same for a file to write. A name with no extension gets the first filter's. It asks before it gives one that exists. */
  save(options?: SaveDialogOptions): Promise<string | null>;
}

const filters: Rule = [
  'an array such as [{ name: "Pictures", extensions: ["png", "jpg"] }], with no dot before an extension',
  (value) => Array.isArray(value) && value.every(isFilter),
];
const words: Rule = [`${text[0]} and has no NUL`, (value) => text[1](value) && !`${value}`.includes('\0')];
const RULES = { title: words, filters, defaultPath: words };

export const dialog: Dialog = {
  async open(options: OpenDialogOptions = {}) {
    checkOptions('dialog.open', options, { ...RULES, directory: flag, multiple: flag });
    const paths = await ask({ ...options, kind: options.directory ? 'folder' : 'file' });
    return (options.multiple ? paths : (paths?.[0] ?? null)) as never;
  },
  async save(options = {}) {
    checkOptions('dialog.save', options, RULES);
    return (await ask({ ...options, kind: 'save' }))?.[0] ?? null;
  },
};

async function ask(question: Question): Promise<string[] | null> {
  const signal = currentTask()?.call ? caller().signal : anyApp.stop.signal;
  const { showDialog } = await import('./desktop/dialogs/show.js');
  return showDialog({ ...question, title: question.title ?? anyApp.name }, signal);
}

function isFilter(value: unknown): boolean {
  const { name, extensions } = Object(value);
  const isExtension = (one: unknown): boolean =>
    typeof one === 'string' && /^(\*|[\p{L}\d_][\p{L}\d_.+~-]*)$/u.test(one);
  return (
    words[1](name) && Array.isArray(extensions) && extensions.length > 0 && extensions.every(isExtension)
  );
}
