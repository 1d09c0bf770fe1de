// What `--compile` puts inside an executable, beside the start script. Paths count from the unpacked folder, with `/`.

export interface Contents {
  /** A hash of all that is packed. */
  build: string;
  /** The app's `name`, where its code spells that out. */
  name: string | undefined;
  entry: string;
  pages: string | undefined;
  icon: string | undefined;
  /** For an app that has TypeScript. */
  hooks: string | undefined;
  /** In the order in which their bytes follow each other. */
  files: [path: string, size: number, isProgram: boolean][];
  /** Links to folders, as pnpm and workspaces make. */
  links: [path: string, target: string][];
}

/** The names of the executable's two assets. */
export const CONTENTS = 'contents';
export const BYTES = 'bytes';

/** It ends a TypeScript file that has been made into CommonJS. */
export const COMMONJS_MARK = '// lasttab: CommonJS\n';
