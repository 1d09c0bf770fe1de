// What the running app does about a later launch: tells its own code, and sees to it that a page learns of it.
import { setTimeout as sleep } from 'node:timers/promises';
import { failure } from '../base/errors.js';
import { answerGreetings } from '../desktop/handshake.js';
import type { Launch } from '../shared/protocol.js';
import { runListeners } from '../shutdown/task.js';
import type { Access } from './admission.js';
import { openTab, type ServerContext } from './show.js';

/** For a launch's tab to load. It then remembers by itself. */
const KEPT_FOR = 300_000;
const ASK_EVERY = 100;

export function takeLaunches(context: ServerContext, isSingle: boolean): Access['greet'] {
  const { claimed, session, auth } = context;
  const { events, shutdown, tabs, hub, opener } = session;
  if (!isSingle) return undefined;
  let showing = Promise.resolve();

  function keep(launch: Launch, id: string): void {
    hub.laterLaunches.set(id, launch);
    setTimeout(() => hub.laterLaunches.delete(id), KEPT_FOR).unref();
  }

  async function showInWindow(launch: Launch, id: string): Promise<void> {
    const askWindow = await opener.window?.toFront();
    if (askWindow) {
      // It may be loading, or on another site.
      for (
        const end = performance.now() + KEPT_FOR;
        !shutdown.ending && performance.now() < end;
        await sleep(ASK_EVERY)
      ) {
        const tab = await askWindow();
        if (tab === 'closed') return showInWindow(launch, id);
        if (tab) return session.app.send(tab.id, 'lasttab:launch', launch);
      }
    } else {
      keep(launch, id);
      tabs.expectPage('launched');
      await openTab(context, '/', id);
    }
  }

  return answerGreetings(claimed.record, {
    ticket(ticket) {
      auth?.issueTicket(ticket);
      if (!opener.window?.isStandalone) tabs.expectPage('launched');
    },
    launch(launch, id) {
      events.whenHeard('second-instance', () =>
        runListeners(events.listenersOf('second-instance'), launch, {
          done: shutdown.work.begin('a second launch'),
          failed: (cause) =>
            shutdown.fail(failure('listener-failed', 'A "second-instance" listener failed', cause)),
        }),
      );
      if (!opener.window?.isStandalone) {
        keep(launch, id);
        return 'kept';
      }
      // One at a time, so that two launches with no window open do not each start one.
      showing = showing.then(() => showInWindow(launch, id)).catch((error) => events.emit('error', error));
      return 'shown';
    },
  });
}
