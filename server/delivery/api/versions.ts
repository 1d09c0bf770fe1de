// A call is answered in the format that it came in. A client of version 1 sends and gets `devalue`'s own text.
import { parse, stringify } from 'devalue';
import type { Call, Encoded } from '../../base/protocol.js';
import { decode, encode } from '../../base/values/codec.js';

interface Codec {
  argumentsOf(files: Blob[], signals: AbortSignal[]): unknown[];
  encode(value: unknown, what: string): Encoded;
}

export function codecFor({ name, args, bytes }: Call): Codec {
  if (typeof args !== 'string')
    return {
      argumentsOf: (files, signals) =>
        decode(args, `The input of ${name}()`, bytes, (at) =>
          at < 0 ? signals[~at] : files[at],
        ) as unknown[],
      encode,
    };
  return {
    argumentsOf: () => parse(args, { Bytes: (view) => view }),
    encode(value, what) {
      // There and back first, for the same refusals, and for views that have only their own bytes.
      const checked = encode(value, what);
      return { text: JSON.stringify(stringify(decode(JSON.parse(checked.text), what, checked.bytes))) };
    },
  };
}
