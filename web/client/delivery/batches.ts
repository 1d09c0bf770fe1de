// How much fits in one request to the server.
import { MAX_MESSAGE_BYTES } from '../../../server/base/protocol.js';
import { sizeOf } from '../../../server/base/values/size.js';

const BATCH_BYTES = 2 * MAX_MESSAGE_BYTES;

/** As many of the first lines as one request may carry, and at least one. */
export function firstBatch(lines: string[]): string[] {
  let size = 0;
  const over = lines.findIndex((line) => {
    size += sizeOf(line) + 1;
    return size > BATCH_BYTES;
  });
  return over < 0 ? [...lines] : lines.slice(0, over || 1);
}
