// zenity(1) and kdialog. Each prints the path and a line end, and exits with 1 on Cancel.
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { randomSecret } from '../../base/secrets.js';
import { linuxProgram } from './box.js';
import { type DialogProgram, filtersOf, notAPath, type Question, startOf } from './question.js';

export function linuxDialog(question: Question): DialogProgram | undefined {
  const file = linuxProgram();
  return file ? (file.endsWith('kdialog') ? kdialog : zenity)(file, question) : undefined;
}

function zenity(file: string, question: Question): DialogProgram {
  const { kind, title, multiple } = question;
  const start = startOf(question);
  // Any fixed mark could be part of a name.
  const separator = randomSecret();
  // Its patterns mind the case, and cameras write JPG.
  const anyCase = (pattern: string): string =>
    pattern.replace(/[a-z]/gi, (letter) => `[${letter.toLowerCase()}${letter.toUpperCase()}]`);
  const args = [
    '--file-selection',
    ...{ file: [], folder: ['--directory'], save: ['--save', '--confirm-overwrite'] }[kind],
    ...(multiple ? ['--multiple', `--separator=${separator}`] : []),
    ...(title ? [`--title=${title}`] : []),
    ...(start ? [`--filename=${join(start.folder, '/')}${start.name}`] : []),
    ...filtersOf(question).map(
      ({ name, patterns }) => `--file-filter=${name} | ${patterns.map(anyCase).join(' ')}`,
    ),
  ];
  return { file, args, cancelCode: 1, pathsIn: (output) => output.slice(0, -1).split(separator) };
}

/** It can give only one folder. Several files are asked for as URLs, in which a line end is escaped. */
function kdialog(file: string, question: Question): DialogProgram {
  const { kind, title } = question;
  const start = startOf(question);
  const isList = kind === 'file' && question.multiple;
  const filter = filtersOf(question).map(({ name, patterns }) => `${name} (${patterns.join(' ')})`);
  const args = [
    ...(title ? [`--title=${title}`] : []),
    ...(isList
      ? ['--multiple', '--separate-output', '--getopenurl']
      : [{ file: '--getopenfilename', folder: '--getexistingdirectory', save: '--getsavefilename' }[kind]]),
    '--',
    start ? join(start.folder, start.name) : process.cwd(),
    ...(filter.length > 0 ? [filter.join('\n')] : []),
  ];
  // The URL parser would drop a space at the end.
  const pathOf = (chosen: string): string => {
    if (chosen.startsWith('file:///'))
      return fileURLToPath(chosen.replaceAll(' ', '%20').replaceAll('\\', '%5C'));
    // It can browse a network that is not mounted, and then gives an address such as smb://.
    if (!chosen.startsWith('/')) throw notAPath(chosen);
    return chosen;
  };
  return {
    file,
    args,
    cancelCode: 1,
    pathsIn: (output) => (isList ? output.split('\n') : [output.slice(0, -1)]).filter(Boolean).map(pathOf),
  };
}
