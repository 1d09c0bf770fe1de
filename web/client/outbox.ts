// Keeps the app's messages until the server has confirmed them. The server ignores repeats.
import { type ClientMessage, MAX_MESSAGE_BYTES, type Receipt } from '../../server/protocol/wire.js';

/** Browsers let 64 KB outlive a page, shared with the app's own last requests. */
const PARTING_BYTES = 30_000;

export interface OutboxHost {
  url(route: string): string;
  socket(): WebSocket | undefined;
  refused(why: string): void;
}

export interface Outbox {
  add(name: string, data: unknown): void;
  /** Sends a message of the protocol's own, once. */
  tell(message: ClientMessage): void;
  /** Sends what is unconfirmed. With `again`, also what a broken socket may have lost. */
  flush(again?: boolean): void;
  settle(receipt: Receipt): void;
  /** Resolves once a request made next cannot overtake the messages. */
  drain(): Promise<unknown>;
  /** Sends what is unconfirmed, and any last word, in a way that outlives the page. */
  part(last?: ClientMessage): void;
}

export function sizeOf(text: string): number {
  return new TextEncoder().encode(text).length;
}

export function createOutbox(host: OutboxHost): Outbox {
  const waiting = new Map<number, string>();
  let count = 0;
  let sent = 0;
  let confirmed = 0;
  let posting = false;
  let beaconDue = false;

  const batch = (limit: number): string[] => {
    let size = 0;
    return [...waiting.values()].filter((text) => {
      size += sizeOf(text) + 1;
      return size <= limit;
    });
  };
  const post = (body: string): Promise<Response> => fetch(host.url('messages'), { method: 'POST', body });

  function flush(again?: boolean): void {
    const socket = host.socket();
    if (again) sent = confirmed;
    if (socket)
      for (sent = Math.max(sent, confirmed); sent < count; ) socket.send(waiting.get(++sent) as string);
    else if (!posting && waiting.size > 0) {
      posting = true;
      post(batch(2 * MAX_MESSAGE_BYTES).join('\n'))
        .then((response) => response.json())
        .finally(() => {
          posting = false;
        })
        // After a failure, the next welcome or heartbeat flushes again.
        .then(
          (receipt: Receipt) => {
            settle(receipt);
            if (receipt.n) flush();
          },
          () => {},
        );
    }
  }

  function beacon(last?: string): void {
    beaconDue = false;
    const send = (lines: string[]): boolean => navigator.sendBeacon(host.url('messages'), lines.join('\n'));
    const end = last ? [last] : [];
    // Past the browser's allowance, a last word may still fit by itself.
    if (!send([...batch(PARTING_BYTES), ...end]) && last) send(end);
  }

  function settle({ n, refused }: Receipt): void {
    while (confirmed < n) waiting.delete(++confirmed);
    if (refused) host.refused(refused);
  }

  return {
    flush,
    settle,
    drain: async () => waiting.size > 0 && post(batch(2 * MAX_MESSAGE_BYTES).join('\n')).catch(() => {}),
    add(name, data) {
      const text = JSON.stringify({ type: 'message', n: count + 1, name, data } satisfies ClientMessage);
      if (sizeOf(text) > MAX_MESSAGE_BYTES) throw new RangeError('The message is over the limit of 1 MiB.');
      waiting.set(++count, text);
    },
    tell(message) {
      const text = JSON.stringify(message);
      const socket = host.socket();
      if (socket) socket.send(text);
      else post(text).catch(() => {});
    },
    part(last) {
      // An open socket takes messages of any size.
      if (host.socket()) flush();
      if (last) beacon(JSON.stringify(last));
      else if (!beaconDue) {
        // One beacon for all that a handler sends, as each repeats the earlier messages.
        beaconDue = true;
        queueMicrotask(beacon);
      }
    },
  };
}
