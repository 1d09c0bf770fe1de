import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { expect, test } from '@playwright/test';

test('an entry is saved, and closing the tab stops the app', async ({ page }, { outputDir }) => {
  // Each system keeps its data under one of these, so the test never touches a real ledger.
  const homes = {
    HOME: outputDir,
    XDG_DATA_HOME: outputDir,
    XDG_STATE_HOME: outputDir,
    LOCALAPPDATA: outputDir,
  };
  const app = spawn(process.execPath, ['--import', 'tsx', 'main.ts'], {
    env: { ...process.env, ...homes, BROWSER: 'none' },
  });
  const exit = once(app, 'exit');
  try {
    const [, url = '', file = ''] = /at (\S+)\n.* in (.+)/.exec(`${await once(app.stdout, 'data')}`) ?? [];
    await page.goto(url);
    await page.getByLabel('Description').fill('Rent');
    await page.getByLabel('Amount').fill('-950');
    await page.getByRole('button', { name: 'Add' }).click();
    await page.close({ runBeforeUnload: true });

    expect(await exit).toEqual([0, null]);
    expect(JSON.parse(readFileSync(file, 'utf8')).entries).toMatchObject([
      { description: 'Rent', cents: -95_000 },
    ]);
  } finally {
    app.kill();
  }
});
