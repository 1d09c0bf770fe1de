// A screen with a window manager, on which lasttab itself starts the browser.
import { execFileSync } from 'node:child_process';
import { CHROMIUM_FLAGS, findBrowsers } from '../../scripts/browsers.mjs';
import { endAllWith } from './desktop.js';
import { test as base } from './fixtures.js';
import { Proc, startDisplay, waitFor } from './process.js';
import { NO_SUGGESTIONS } from './profiles.js';

export const test = base.extend({
  desktop: async ({ folder, cleanUp }, use) => {
    const { DISPLAY, stop } = await startDisplay();
    cleanUp(stop);
    const manager = new Proc('openbox', ['--startup', 'echo managing'], {
      env: { DISPLAY, HOME: folder.path },
    });
    cleanUp(() => manager.destroy());
    await manager.until(() => manager.stdout.includes('managing'));
    // A standalone window must turn the first-run page off by itself, and its own profile is named later, and so counts.
    const flags = [
      ...CHROMIUM_FLAGS.filter((flag) => flag !== '--no-first-run'),
      NO_SUGGESTIONS,
      '--disable-gpu',
      '--password-store=basic',
      `--user-data-dir=${folder.at('profile')}`,
    ];
    folder.write({
      sessions: '',
      'profile/First Run': '',
      'bin/google-chrome': `#!/bin/sh\ncut -d' ' -f6 /proc/$$/stat >> ${folder.at('sessions')}\nexec ${findBrowsers().chromium} ${flags.join(' ')} "$@"`,
      '.data/applications/test.desktop': `[Desktop Entry]\nType=Application\nName=Test\nExec=${folder.at('bin/google-chrome')} %u\n`,
      '.config/mimeapps.list': '[Default Applications]\nx-scheme-handler/http=test.desktop\n',
    });
    const sessions = () => folder.read('sessions').split('\n').filter(Boolean).map(Number);
    cleanUp(() => endAllWith(`XDG_CONFIG_HOME=${folder.at('.config')}`, ...sessions()));
    const tool = (name, ...args) =>
      execFileSync(name, args.map(String), {
        env: { ...process.env, DISPLAY },
        encoding: 'utf8',
        stdio: 'pipe',
      });
    /** These tools fail when they find nothing. */
    const linesOf = (...command) => {
      try {
        return tool(...command)
          .trim()
          .split('\n');
      } catch {
        return [];
      }
    };
    const xdotool = (...args) => tool('xdotool', ...args);
    const windows = (title) => linesOf('xdotool', 'search', '--onlyvisible', '--name', title);
    const find = (title) =>
      waitFor(
        () => windows(title)[0],
        () => `a window called ${title}`,
      );
    const focus = async (title) => xdotool('windowactivate', '--sync', await find(title));
    await use({
      env: {
        DISPLAY,
        BROWSER: '',
        NO_AT_BRIDGE: '1',
        XDG_CURRENT_DESKTOP: 'X-Generic',
        XDG_CONFIG_HOME: folder.at('.config'),
        PATH: `${folder.at('bin')}:${process.env.PATH}`,
      },
      windows,
      find,
      focus,
      xdotool,
      classOf: (id) => /"(.*)", "(.*)"/.exec(tool('xprop', '-id', id, 'WM_CLASS')).slice(1),
      /** Each as "x,y widthxheight". */
      bounds: (title) =>
        windows(title).map((id) =>
          /Position: (\S+)[\s\S]*Geometry: (\S+)/.exec(xdotool('getwindowgeometry', id)).slice(1).join(' '),
        ),
      /** What is still running of the browsers that were started. */
      processes: () =>
        linesOf('ps', '-o', 'stat=,args=', '-s', sessions().join()).filter((line) => !line.startsWith('Z')),
      async press(title, key) {
        await focus(title);
        xdotool('key', key);
      },
    });
  },
});
