// What an executable knows of the app inside it. Its start script is a bundle of its own, so this is passed by a global.

/** Each path is absolute. */
export interface Packed {
  /** Where the app's files have been unpacked. */
  folder: string;
  pages: string | undefined;
  icon: string | undefined;
  /** What the user must be told of the unpacking. */
  warnings: string[];
  /** Ends the start script's own watch for crashes. */
  handOver(): void;
}

export const PACKED = Symbol.for('lasttab.packed');

/** Nothing, unless this process is an executable that runs its app. */
export function packed(): Packed | undefined {
  return Reflect.get(globalThis, PACKED);
}
