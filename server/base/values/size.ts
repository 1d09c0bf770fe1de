/** In bytes of UTF-8, which is what every limit counts. */
export function sizeOf(text: string): number {
  return new TextEncoder().encode(text).length;
}
