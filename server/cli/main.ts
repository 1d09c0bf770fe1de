#!/usr/bin/env node
import { basename, resolve } from 'node:path';
import { Reporter } from '../app/terminal/reporter.js';
import type { App } from '../base/app.js';
import { LasttabError } from '../base/errors.js';
import { checkNode } from '../base/node.js';
import { launch } from '../launch.js';
import { exitAfterOutput, exitCodeFor, ignoreOutputErrors } from '../shutdown/exit.js';
import { type Invocation, parseCommandLine } from './args.js';
import { HELP } from './help.js';

/** Put here by the build. */
declare const VERSION: string;

const FAILED = 1;
const NO_ANSWER = 3;

async function main(argv: string[]): Promise<number> {
  let reporter = new Reporter({});
  try {
    checkNode();
    const invocation = parseCommandLine(argv);
    const { switches, options } = invocation;
    if (switches.has('help') || switches.has('version')) {
      process.stdout.write(switches.has('help') ? HELP : `${VERSION}\n`);
      return 0;
    }
    const ask = switches.has('ask');
    reporter = new Reporter({
      ask,
      json: switches.has('json'),
      quiet: switches.has('quiet'),
      open: options.open,
    });
    if (invocation.compiling) {
      const { compile } = await import('../compile/compile.js');
      reporter.progress(`Made ${await compile(invocation.compiling, (line) => reporter.warn(line))}`);
      return 0;
    }
    const closed = await (await begin(invocation, reporter)).closed;
    const isWanted = closed.reason === 'finished' && (ask || switches.has('json'));
    const mishap =
      isWanted && (await (await import('./answer.js')).printAnswer(closed.value, switches.has('json')));
    if (mishap) {
      reporter.error(mishap);
      // Whatever is still queued for stdout will never be read.
      outputs.shift();
      return FAILED;
    }
    reporter.closed(closed.reason);
    return ask && closed.reason !== 'finished' && closed.exitCode === 0 ? NO_ANSWER : closed.exitCode;
  } catch (error) {
    if (!(error instanceof LasttabError)) throw error;
    reporter.error(error.message);
    reporter.closed('error');
    return exitCodeFor(error);
  }
}

async function begin(invocation: Invocation, reporter: Reporter): Promise<App> {
  const { root = '.', command, target, stopSignal, inputFile, switches } = invocation;
  const input = inputFile === undefined ? undefined : await (await import('./input.js')).readInput(inputFile);
  const options = { ...invocation.options, input };
  if (command.length > 0 || target) {
    const { wrap } = await import('../wrap/wrap.js');
    return wrap({ command, target, stopSignal }, options, reporter);
  }
  const app = await launch({ ...options, root, spa: switches.has('spa') });
  reporter.ready(options.name ?? basename(resolve(root)), app.url);
  reporter.follow(app);
  return app;
}

const outputs = [process.stdout, process.stderr];
ignoreOutputErrors();

// Not a top-level await: chunks that load later import this one, and would wait for it for ever.
void main(process.argv.slice(2)).then((exitCode) => exitAfterOutput(exitCode, outputs));
