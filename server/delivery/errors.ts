// What a page is told of an error: its stack, its cause, and those of its own fields that can be sent.
import { describeError } from '../base/errors.js';
import type { CallError, ErrorField } from '../base/protocol.js';
import { encode } from '../base/values/codec.js';
import { textOf } from '../base/wire.js';
import { lengthOf } from './core/events.js';

/** A library's error may hold a whole request, and its answer. */
const LONGEST_FIELD = 1024 * 1024;
const MOST_ERRORS = 100;

/** Errors may hold each other, so one that has been `seen` is only named. */
export function detailsOf(thrown: unknown, seen: Set<unknown> = new Set()): CallError {
  const described = describeError(thrown);
  if (thrown !== Object(thrown) || seen.has(thrown) || seen.size >= MOST_ERRORS) return described;
  seen.add(thrown);
  // Validators hide their `issues` from `Object.keys`, and mark their own workings with an underscore.
  const names = Object.getOwnPropertyNames(thrown).filter((name) => !/^(_|(name|message|stack)$)/.test(name));
  const { stack } = thrown as Error;
  return {
    ...described,
    ...(typeof stack === 'string' ? { stack } : {}),
    fields: names.flatMap((name) => fieldOf(thrown as object, name, seen) ?? []),
  };
}

function fieldOf(error: object, name: string, seen: Set<unknown>): ErrorField | undefined {
  try {
    const errors: Error[] = [];
    const take = (thing: object): number | undefined =>
      thing instanceof Error ? errors.push(thing) - 1 : undefined;
    const value = encode(Reflect.get(error, name), name, take);
    if (lengthOf(value) > LONGEST_FIELD) return undefined;
    return { name, value: textOf(value), errors: errors.map((one) => detailsOf(one, seen)) };
  } catch {
    // The error itself matters more than a field that cannot travel.
    return undefined;
  }
}
