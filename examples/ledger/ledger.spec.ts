import { readFileSync } from 'node:fs';
import { expect, test } from '@playwright/test';
import { start } from 'lasttab/test';

test('an entry is saved, and closing the tab stops the app', async ({ page }) => {
  const app = await start('node', ['--import', 'tsx', 'main.ts']);
  await page.goto(app.url);
  await page.getByLabel('Description').fill('Rent');
  await page.getByLabel('Amount').fill('-950');
  await page.getByRole('button', { name: 'Add' }).click();
  await page.close({ runBeforeUnload: true });

  expect(await app.exited).toEqual({ code: 0, reason: 'tab-closed' });
  const { entries } = JSON.parse(readFileSync(`${app.dataFolder}/ledger.json`, 'utf8'));
  expect(entries).toMatchObject([{ description: 'Rent', cents: -95_000 }]);
});
