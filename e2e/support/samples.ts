import { readFileSync } from 'node:fs';
import { inRepo } from './process.js';

/** The code blocks of a page of the manual. One has a `name` if its first line is a comment that gives a file's. */
export function samplesIn(page, language) {
  const blocks = readFileSync(inRepo(page), 'utf8').matchAll(
    new RegExp(`^\`\`\`(?:${language})\\n(.*?)^\`\`\``, 'gms'),
  );
  return [...blocks].map(([, code]) => ({
    code,
    name: /^(?:\/\/|<!--) ([\w/-]+\.\w+)(?: -->)?\n/.exec(code)?.[1],
  }));
}
