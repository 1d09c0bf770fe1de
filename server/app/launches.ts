// What the running app does about a later launch: tells its own code, and sees to it that a page learns of it.

import { setTimeout as sleep } from 'node:timers/promises';
import { failure } from '../base/errors.js';
import { answerGreetings } from '../desktop/handshake.js';
import type { InstanceRecord } from '../desktop/stored.js';
import { LAUNCH_MARK, type Launch } from '../shared/protocol.js';
import { runListeners } from '../shutdown/task.js';
import type { Access } from './admission.js';
import type { Session } from './session.js';

/** For a launch's tab to load. It then remembers by itself. */
const KEPT_FOR = 300_000;
const ASK_EVERY = 100;

export function takeLaunches(session: Session, record: InstanceRecord): Access['greet'] {
  const { events, shutdown, tabs, hub, run } = session;
  let showing = Promise.resolve();

  function onTicket(ticket: string): void {
    run.auth?.issueTicket(ticket);
    if (!session.window?.isStandalone) tabs.expectPage('launched');
  }

  function onLaunch(launch: Launch, id: string): 'kept' | 'shown' {
    events.whenHeard('second-instance', () =>
      runListeners(events.listenersOf('second-instance'), launch, {
        done: shutdown.work.add({ name: 'a second launch', kind: 'work', isEarly: !shutdown.ending }),
        failed: (cause) =>
          shutdown.fail(failure('listener-failed', 'A "second-instance" listener failed', cause)),
      }),
    );
    if (!session.window?.isStandalone) return keep(launch, id);
    // One at a time, so that two launches with no window open do not each start one.
    showing = showing.then(() => showInWindow(launch, id)).catch((error) => events.emit('error', error));
    return 'shown';
  }

  function keep(launch: Launch, id: string): 'kept' {
    hub.laterLaunches.set(id, launch);
    setTimeout(() => hub.laterLaunches.delete(id), KEPT_FOR).unref();
    return 'kept';
  }

  async function showInWindow(launch: Launch, id: string): Promise<void> {
    const askWindow = await session.window?.toFront();
    if (!askWindow) {
      keep(launch, id);
      tabs.expectPage('launched');
      return void (await session.open(`/${LAUNCH_MARK}${id}`));
    }
    // It may be loading, or on another site.
    const end = performance.now() + KEPT_FOR;
    for (; !shutdown.ending && performance.now() < end; await sleep(ASK_EVERY)) {
      const tab = await askWindow();
      if (tab === 'closed') return showInWindow(launch, id);
      if (tab) return session.app.send(tab.id, 'lasttab:launch', launch);
    }
  }

  return answerGreetings(record, onTicket, onLaunch);
}
