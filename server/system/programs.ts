import { execFile } from 'node:child_process';

/** Windows' programs are named in full, since it would look in the current folder first. */
export const SYSTEM32 = `${process.env.SystemRoot ?? 'C:\\Windows'}\\System32`;
export const POWERSHELL = `${SYSTEM32}\\WindowsPowerShell\\v1.0\\powershell.exe`;

export function environmentWith(settings: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const env = { ...process.env, ...settings };
  // With PowerShell 7's list of modules, PowerShell 5.1 loads the wrong ones.
  for (const name of Object.keys(env)) if (/^PSModulePath$/i.test(name)) delete env[name];
  return env;
}

/** A program that is slower than this counts as missing. PowerShell can take many seconds to start on a busy machine. */
export function deadline(): AbortSignal {
  return AbortSignal.timeout(process.platform === 'win32' ? 60_000 : 5000);
}

/** What a program prints, or nothing if it is missing, fails or hangs. */
export function outputOf(file: string, args: string[], signal: AbortSignal = deadline()): Promise<string> {
  // A start time must read the same after the machine has changed its time zone.
  const env = environmentWith({ TZ: 'UTC', LC_ALL: 'C' });
  return new Promise<string>((resolve) => {
    const options = { env, signal, timeout: 60_000, maxBuffer: 2 ** 24, windowsHide: true };
    execFile(file, args, options, (error, stdout) => resolve(error ? '' : stdout)).stdin?.end();
    // Windows throws at once for a program that policy blocks.
  }).catch(() => '');
}

export function powershell(script: string, signal: AbortSignal): Promise<string> {
  return outputOf(POWERSHELL, ['-NoProfile', '-NonInteractive', '-Command', script], signal);
}

/** Under any other, zenity refuses an argument such as "ä", and prints it as "?". */
export function utf8Locale(): NodeJS.ProcessEnv {
  const { LC_ALL, LC_CTYPE, LANG } = process.env;
  return process.platform !== 'linux' || /utf-?8/i.test(LC_ALL || LC_CTYPE || LANG || '')
    ? {}
    : { LC_ALL: 'C.UTF-8' };
}
