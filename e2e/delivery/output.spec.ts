// A function that returns a child's output.
import { CHANNELS, test } from '../support/calls.js';
import { expect, openTab } from '../support/fixtures.js';

for (const [channel, prepare] of Object.entries(CHANNELS))
  test(`the output of a child that exits before it is read arrives whole, over ${channel}`, async ({
    app,
    context,
  }) => {
    await prepare(context);
    const tab = await openTab(context, app.url);
    const outputs = await tab.evaluate(() =>
      Promise.all(
        Array.from({ length: 20 }, async (_, n) => {
          const output = lasttab.api.output(`${n}`);
          await new Promise((resolve) => setTimeout(resolve, n * 20));
          return (await Array.fromAsync(output)).join('');
        }),
      ),
    );
    expect(outputs).toEqual(Array.from({ length: 20 }, (_, n) => `${n}\n`));
  });
