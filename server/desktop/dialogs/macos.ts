// osascript(1), in JavaScript, which takes its question and gives its answer as JSON.
import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { onPath } from '../find-browser.js';
import { type DialogProgram, type Question, startOf } from './question.js';

/** The error -128 is Cancel. */
const SCRIPT = `function run([json]) {
  const { command, options, folder } = JSON.parse(json);
  const app = Application.currentApplication();
  app.includeStandardAdditions = true;
  app.activate();
  if (folder) options.defaultLocation = Path(folder);
  try {
    return JSON.stringify([].concat(app[command](options)).map(String));
  } catch (error) {
    if (error.errorNumber === -128) return '[]';
    throw error;
  }
}`;

export function macDialog(question: Question): DialogProgram {
  const { kind, title, multiple = false, filters = [] } = question;
  const start = startOf(question);
  // It has one list of types, and no menu of filters.
  const types = filters.flatMap(({ extensions }) => extensions.map((one) => one.split('.').at(-1)));
  // A first type of four letters, such as json, would grey out every file. So one that matches nothing goes ahead.
  const ofType = kind === 'file' && types.length > 0 && !types.includes('*') ? ['.', ...types] : undefined;
  const own =
    kind === 'save'
      ? { defaultName: start?.name || undefined }
      : { multipleSelectionsAllowed: multiple, ofType };
  const command = { file: 'chooseFile', folder: 'chooseFolder', save: 'chooseFileName' }[kind];
  const json = JSON.stringify({
    command,
    options: { withPrompt: title, ...own },
    folder: start && nearestFolder(start.folder),
  });
  return {
    file: onPath('osascript') ?? '/usr/bin/osascript',
    args: ['-l', 'JavaScript', '-e', SCRIPT, json],
    pathsIn: JSON.parse,
  };
}

/** It fails on one that is missing. */
function nearestFolder(path: string): string {
  return existsSync(path) || path === dirname(path) ? path : nearestFolder(dirname(path));
}
