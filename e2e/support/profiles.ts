// The profiles on which the tests' browsers run.
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { CHROMIUM_FLAGS, findBrowsers } from '../../scripts/browsers.mjs';
import { inRepo } from './process.js';

/** Preparing the address bar's list of suggestions is half of what Chromium's start costs. */
export const NO_SUGGESTIONS = '--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup';

/** Firefox may abort a closing page's script, and a save that it never sends says nothing about the server. */
export const FIREFOX_FINISHES_HANDLERS = { 'dom.abort_script_on_child_shutdown': false };

/** No first-run pages, no questions and no network. */
const FIREFOX_SETTINGS = {
  ...FIREFOX_FINISHES_HANDLERS,
  'browser.aboutwelcome.enabled': false,
  'browser.preonboarding.enabled': false,
  'termsofuse.bypassNotification': true,
  'browser.shell.checkDefaultBrowser': false,
  'browser.startup.homepage_override.mstone': 'ignore',
  'browser.warnOnQuitShortcut': false,
  'browser.tabs.warnOnClose': false,
  'browser.newtabpage.enabled': false,
  'browser.download.folderList': 2,
  'browser.download.alwaysOpenPanel': false,
  'browser.search.suggest.enabled': false,
  'browser.urlbar.autoFill': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'network.dns.disabled': true,
};

/** Each sets up a profile in `home`, and returns the browser's arguments. */
export const ARGUMENTS = {
  chromium(home) {
    writeFileSync(join(home, 'Local State'), '{"internal_only_uis_enabled":true}');
    // The usual page of a new tab can arrive late, and then replaces an address that was typed meanwhile.
    mkdirSync(join(home, 'Default'));
    writeFileSync(join(home, 'Default', 'Preferences'), '{"newtab_page_location_override":"about:blank"}');
    const quiet = ['--disable-gpu', '--password-store=basic', '--no-default-browser-check', NO_SUGGESTIONS];
    return [...CHROMIUM_FLAGS, ...quiet, `--user-data-dir=${home}`];
  },
  firefox(home, own) {
    const settings = Object.entries({
      ...FIREFOX_SETTINGS,
      ...own,
      'browser.download.dir': join(home, 'Downloads'),
    });
    const lines = settings.map((pair) => `user_pref(${JSON.stringify(pair).slice(1, -1)});\n`);
    writeFileSync(join(home, 'user.js'), lines.join(''));
    return ['--no-remote', '--profile', home];
  },
  webkit: () => [],
};

/** Firefox's first start costs twice as much as a later one. So `use` runs it once, and that profile is kept for copying. */
export async function usedFirefoxProfile(use) {
  const kept = inRepo(`node_modules/.cache/firefox-profile-${statSync(findBrowsers().firefox).mtimeMs}`);
  if (existsSync(kept)) return kept;
  mkdirSync(dirname(kept), { recursive: true });
  const draft = mkdtempSync(`${kept}-`);
  await use((profile) =>
    cpSync(profile, draft, { recursive: true, filter: (path) => !/lock$|sessionstore/.test(path) }),
  );
  try {
    renameSync(draft, kept);
  } catch (error) {
    // Another worker was quicker.
    if (!existsSync(kept)) throw error;
    rmSync(draft, { recursive: true });
  }
  return kept;
}
