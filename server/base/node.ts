import { LasttabError } from './errors.js';

/** The same range as `engines`. Bun and Deno only claim a version of Node, so theirs is not judged. */
export function checkNode({ node, bun, deno }: NodeJS.ProcessVersions = process.versions): void {
  const [major = 0, minor = 0] = node.split('.').map(Number);
  if (bun || deno || major > 22 || (major === 22 && minor >= 3) || (major === 20 && minor >= 19)) return;
  throw new LasttabError(
    'unsupported-node',
    `This is Node ${node}, and lasttab needs 20.19 or a later 20, or 22.3 or later. Install a current Node.`,
  );
}
