// An interactive shell on a real pseudo-terminal, worked by keys.
import { CLI } from './process.js';

export const KEYS = { 'Ctrl-C': '\x03', 'Ctrl-Z': '\x1a' };
/** What goes ahead of a command, for each way of running it. */
export const WAYS = { bare: '', wrapped: `'${process.execPath}' '${CLI}' --port 0 -- ` };

export function openTerminal(run, options) {
  const shell = run.any('python3', ['-c', 'import pty; pty.spawn(["bash", "--norc", "--noediting", "-i"])'], {
    ...options,
    stdin: 'pipe',
    env: { TERM: 'xterm-256color', CI: undefined, HISTFILE: '/dev/null', ...options.env },
  });
  let read = 0;
  shell.child.stdin.write(`PS1='prompt''> '\n`);
  return Object.assign(shell, {
    type: (keys) => shell.child.stdin.write(keys),
    /** Resolves with the next match, after what has been matched so far. */
    shows: (pattern) =>
      shell.until(() => {
        const match = pattern.exec(shell.stdout.slice(read));
        if (match) read += match.index + match[0].length;
        return match;
      }, `${pattern}`),
  });
}
