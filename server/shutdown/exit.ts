import type { LasttabError } from '../base/errors.js';

/** A closed terminal or pipe must not cut the shutdown short. */
export function ignoreOutputErrors(): void {
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
}

/** Exits once the streams have taken what was written to them. A pipe may be read slowly, or not at all any more. */
export async function exitAfterOutput(
  exitCode: number,
  streams: NodeJS.WriteStream[] = [process.stdout, process.stderr],
): Promise<never> {
  const flush = (stream: NodeJS.WriteStream): Promise<unknown> =>
    new Promise((done) => stream.on('error', done).write('', done));
  await Promise.all(streams.map(flush));
  process.exit(exitCode);
}

/** For an app that could not start. */
export function exitCodeFor({ code }: LasttabError): number {
  return code === 'invalid-option' ? 2 : 1;
}
