import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { stripVTControlCharacters } from 'node:util';
import { LAST_LINE } from '../../server/app/reporter.js';
import { expect } from './fixtures.js';
import { inRepo, SITE, sparePort } from './process.js';

export const VITE = inRepo('node_modules/vite/bin/vite.js');

/** Makes the scratch folder a project that has lasttab installed. */
export function linkPackage(folder) {
  mkdirSync(folder.at('node_modules'), { recursive: true });
  symlinkSync(inRepo(''), folder.at('node_modules/lasttab'));
}

export function viteConfig(config = {}) {
  return `import { lasttab } from 'lasttab/vite';\nexport default { plugins: [lasttab()], ...${JSON.stringify(config)} };`;
}

/** A page whose paragraph grows by a word at each hot update of word.js. */
export const HOT_APP = {
  'index.html':
    '<!doctype html><link rel="icon" href="data:,"><p></p><script type="module" src="/main.js"></script>',
  'word.js': "export default 'one';",
  'main.js': `import word from './word.js';
    const p = document.querySelector('p');
    p.append(word);
    import.meta.hot?.accept('./word.js', (next) => p.append(' ', next.default));`,
};

/** A whole app. Its paragraph has a word from the config, one from the back end, and one for each hot update. */
export const NOTES = {
  'package.json': '{"type":"module","private":true}',
  'vite.config.js': `export default { root: 'web', define: { CONFIGURED: '"configured"' }, server: { fs: { strict: false } } };`,
  'main.ts': `import { launch } from 'lasttab';
    export const api = { word: () => 'first' };
    const app = await launch({ name: 'notes', root: 'web', vite: process.argv.includes('--dev'), api, port: Number(process.env.PORT ?? 0) });
    console.log(JSON.stringify({ event: 'ready', url: app.url }));
    console.log(JSON.stringify({ event: 'closed', ...(await app.closed) }));`,
  'web/index.html':
    '<!doctype html><link rel="icon" href="data:,"><p></p><script type="module" src="/main.ts"></script>',
  'web/word.ts': "export default 'one';",
  'web/main.ts': `import { connect } from 'lasttab/client';
    import type { api } from '../main.js';
    import word from './word.ts';
    const p = document.querySelector('p');
    connect<typeof api>().api.word().then((theirs) => p.append([CONFIGURED, theirs, word].join(' ')));
    import.meta.hot?.accept('./word.ts', (next) => p.append(' ', next.default));`,
};

/** Opens `NOTES`, and shows that an edit to its page arrives as a hot update. */
export async function expectHotUpdate(page, url, folder) {
  await Promise.all([
    page.waitForEvent('console', (line) => line.text() === '[vite] connected.'),
    page.goto(url),
  ]);
  await expect(page.locator('p')).toHaveText('configured first one');
  folder.edit('web/word.ts', "export default 'two';");
  await expect(page.locator('p')).toHaveText('configured first one two');
}

export function viteUrl(vite) {
  return vite.until(() => /Local: +(\S+)\n/.exec(stripVTControlCharacters(vite.stdout))?.[1]);
}

export async function startVite(
  { run, folder },
  { args = [], config = {}, files = {}, env = {}, host = '127.0.0.1' } = {},
) {
  cpSync(SITE, folder.path, { recursive: true });
  linkPackage(folder);
  folder.write({ 'vite.config.mjs': viteConfig(config), ...files });
  const vite = run.node([VITE, '--host', host, '--port', `${await sparePort()}`, ...args], {
    cwd: folder.path,
    env,
  });
  return readyVite(vite);
}

export async function readyVite(vite) {
  vite.url = await viteUrl(vite);
  // The plugin prints for people, so the reason is read from its last line.
  const ended = vite.ended.bind(vite);
  vite.ended = async () => ({
    code: (await ended()).code,
    reason: Object.keys(LAST_LINE).find((reason) => vite.stdout.endsWith(`${LAST_LINE[reason]}\n`)),
  });
  return vite;
}

/** For a project that must not find this checkout's tools, as it would through a link. */
export function copyPackage(folder) {
  for (const name of ['dist', 'package.json'])
    cpSync(inRepo(name), folder.at(`node_modules/lasttab/${name}`), { recursive: true });
  for (const name of Object.keys(JSON.parse(folder.read('node_modules/lasttab/package.json')).dependencies))
    symlinkSync(inRepo(`node_modules/${name}`), folder.at(`node_modules/${name}`));
}
