// The launch that a tab is showing. Each launch reaches one tab, which keeps its latest through reloads.
import { type Boot, familyOf, LAUNCH_MARK, type Launch } from '../../server/base/protocol.js';
import { LAUNCH_KEY } from './identity.js';

export interface TabLaunch {
  launch: Launch;
  /** A watcher's restart is no new launch. */
  family: string;
  /** It is the one that started the run. */
  isFirst: boolean;
}

export function launchOf(boot: Boot): TabLaunch | undefined {
  const { hash, href } = location;
  const later = hash.startsWith(LAUNCH_MARK) && boot.laterLaunches?.[hash.slice(LAUNCH_MARK.length)];
  // Before the page's own scripts, which may have a use for the fragment.
  if (hash.startsWith(LAUNCH_MARK)) history.replaceState(history.state, '', href.split('#')[0]);
  if (later) return keep(boot, later, false);
  const kept = read();
  if (kept?.family === familyOf(boot.run)) return kept;
  return boot.launch && !isPopUp() ? keep(boot, boot.launch, true) : undefined;
}

export function keep({ run }: Boot, launch: Launch, isFirst: boolean): TabLaunch {
  const kept = { launch, family: familyOf(run), isFirst };
  try {
    sessionStorage.setItem(LAUNCH_KEY, JSON.stringify(kept));
  } catch {
    // With storage blocked, only this page knows.
  }
  return kept;
}

function read(): TabLaunch | undefined {
  try {
    return JSON.parse(sessionStorage.getItem(LAUNCH_KEY) ?? '');
  } catch {
    return undefined;
  }
}

function isPopUp(): boolean {
  try {
    return Boolean(opener?.lasttab);
  } catch {
    return false;
  }
}
