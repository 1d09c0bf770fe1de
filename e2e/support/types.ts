import { symlinkSync } from 'node:fs';
import { inRepo } from './process.js';
import { linkPackage } from './vite.js';

/** Type-checks files against the built package, and resolves with the exit code and the complaints. */
export async function compile({ run, folder }, files) {
  const compilerOptions = {
    strict: true,
    module: 'nodenext',
    target: 'es2023',
    types: ['node'],
    skipLibCheck: true,
  };
  folder.write({ ...files, 'tsconfig.json': JSON.stringify({ compilerOptions }) });
  linkPackage(folder);
  for (const name of ['@types', '@hono', '@playwright', 'hono', 'vite'])
    symlinkSync(inRepo(`node_modules/${name}`), folder.at(`node_modules/${name}`));
  const tsc = run.node([inRepo('node_modules/typescript/bin/tsc'), '--noEmit'], { cwd: folder.path });
  return [(await tsc.ended()).code, tsc.stdout];
}
