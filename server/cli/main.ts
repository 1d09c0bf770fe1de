#!/usr/bin/env node
import { basename, resolve } from 'node:path';
import { exitWith, failToStart, type Outcome, own } from '../app/owner.js';
import { Reporter } from '../app/reporter.js';
import type { Session } from '../app/session.js';
import { siteOf } from '../app/site.js';
import { startApp } from '../app/start.js';
import { checkNode, checkValue, pathOrUrl } from '../base/check.js';
import type { Closed } from '../base/types.js';
import { jsonOf, printAnswer } from './answer.js';
import { type Invocation, parseCommandLine } from './args.js';
import { help } from './flags.js';

/** Put here by the build. */
declare const VERSION: string;

const FAILED = 1;
const NO_ANSWER = 3;

async function main(argv: string[]): Promise<void> {
  let reporter = new Reporter({});
  try {
    checkNode();
    const invocation = parseCommandLine(argv);
    const { flags, options } = invocation;
    if (flags.has('help') || flags.has('version')) {
      process.stdout.write(flags.has('help') ? help() : `${VERSION}\n`);
      return await exitWith(0);
    }
    reporter = new Reporter({
      ask: flags.has('ask'),
      json: flags.has('json'),
      quiet: flags.has('quiet'),
      open: options.open,
    });
    if (!invocation.compiling) return await begin(invocation, reporter);
    const { compile } = await import('../compile/compile.js');
    await compile(invocation.compiling, reporter);
    await exitWith(0);
  } catch (error) {
    await failToStart(error, reporter);
  }
}

async function begin(invocation: Invocation, reporter: Reporter): Promise<void> {
  const { root = '.', command, target, flags } = invocation;
  const inputFile = flags.get('input')?.at(-1);
  const input = inputFile === undefined ? undefined : await (await import('./input.js')).readInput(inputFile);
  const options = { ...invocation.options, input };
  const adopt = (session: Session): void => {
    let answer: string | undefined;
    if (flags.has('ask') || flags.has('json'))
      session.delivery.checkAnswer = (value, encoded) => {
        answer = jsonOf(value, encoded);
      };
    void own(session, {
      reporter,
      exits: true,
      isAllOurs: true,
      conclude: (closed) => conclude(closed, answer, flags, reporter),
    });
  };
  if (command.length > 0 || target) {
    const { wrap } = await import('../wrap/wrap.js');
    return wrap(invocation, options, reporter, adopt);
  }
  // An empty variable in a script must not come to mean the current folder.
  checkValue('The option "root"', root, pathOrUrl);
  const site = await siteOf({ root, spa: flags.has('spa') });
  const session = await startApp(options, site);
  adopt(session);
  reporter.ready(options.name ?? basename(resolve(root)), session.url);
}

async function conclude(
  closed: Closed,
  answer: string | undefined,
  flags: Invocation['flags'],
  reporter: Reporter,
): Promise<Outcome> {
  const [ask, json] = [flags.has('ask'), flags.has('json')];
  const mishap = answer && (await printAnswer(answer, json));
  if (mishap) {
    reporter.error(mishap);
    return { exitCode: FAILED, hasLostStdout: true };
  }
  reporter.closed(closed.reason);
  return { exitCode: ask && !answer && closed.exitCode === 0 ? NO_ANSWER : closed.exitCode };
}

// Not a top-level await: chunks that load later import this one, and would wait for it for ever.
void main(process.argv.slice(2));
