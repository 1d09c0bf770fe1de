// The app's functions, as the page sees them.

type Plain =
  string | number | boolean | bigint | null | undefined | Date | RegExp | URL | URLSearchParams | ArrayBuffer;

/** A value after its journey: a Buffer is a plain Uint8Array, and a function does not travel. */
export type Sent<Value> = unknown extends Value
  ? Value
  : Value extends Uint8Array
    ? Uint8Array<ArrayBuffer>
    : // biome-ignore lint/suspicious/noConfusingVoidType: a function's result may be void
      Value extends Plain | ArrayBufferView | void
      ? Value
      : Value extends Map<infer Key, infer Item>
        ? Map<Sent<Key>, Sent<Item>>
        : Value extends Set<infer Item>
          ? Set<Sent<Item>>
          : Value extends symbol | ((...args: never[]) => unknown)
            ? never
            : { [Key in keyof Value]: Sent<Value[Key]> };

type Streamed<Result> = Result extends AsyncIterable<infer Item> ? AsyncIterable<Sent<Item>> : Sent<Result>;

type Answer<Result> = unknown extends Result
  ? Promise<Result>
  : [Result] extends [never]
    ? Promise<never>
    : [Result] extends [AsyncIterable<unknown>]
      ? Streamed<Result>
      : Promise<Streamed<Awaited<Result>>>;

export type Remote<Api> = {
  readonly [Name in keyof Api]: Api[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Answer<Result>
    : Api[Name] extends object
      ? Remote<Api[Name]>
      : never;
};

/** For a page that has no types of its app. */
export type UntypedApi = Record<string, UntypedMember>;

/** A function, or a group. */
interface UntypedMember {
  (...args: unknown[]): Promise<unknown> & AsyncIterable<unknown>;
  readonly [name: string]: UntypedMember;
}
