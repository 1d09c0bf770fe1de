import { expect, test } from 'vitest';
import { parseCommandLine } from './args.js';
import { FLAGS, help } from './flags.js';

test.each([
  [['--prot', '1'], /Unknown option --prot\. Did you mean --port\?/],
  [['--grace', '500'], /needs a unit: write 500ms or 500s/],
  [['--away-timeout', 'soon'], /is no duration/],
  [['--heartbeat-timeout', '0s'], /at least 30ms/],
  [['--port', '70000'], /0 to 65535/],
  [['--port', '--quiet'], /--port needs a value/],
  [['--spa=yes'], /takes no value/],
  [['npm', 'run', 'dev'], /put "--" before a command/],
  [['--'], /no command after/],
  [['empty', '--', 'x'], /does not go with a command/],
  [['--target', 'http://example.com'], /must be on this machine/],
  [['--allow-host', 'https://a.example/'], /no scheme or path/],
  [['--hots', 'localhost'], /Did you mean --host\?/],
  [['--keepalive'], /Did you mean --keep-alive\?/],
  [['--toString'], /Unknown option --toString\. See lasttab --help/],
])('%j is wrong usage', (args, message) => {
  expect(() => parseCommandLine(args)).toThrow(
    expect.objectContaining({ code: 'invalid-option', message: expect.stringMatching(message) }),
  );
});

test('the help has a line for each flag, with its value', () => {
  expect(help()).toContain('\n  --window-size WxH         the same, of this size');
  for (const name of Object.keys(FLAGS)) expect(help()).toContain(`\n  --${name} `);
});
