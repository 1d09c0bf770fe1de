/** The environment variable that every descendant of a wrapped command inherits. */
export const COMMAND_MARK = 'LASTTAB_COMMAND';

export function isWrapped(): boolean {
  return Boolean(process.env[COMMAND_MARK]);
}
