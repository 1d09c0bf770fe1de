import { expect, test } from 'vitest';
import { htmlCharset } from './folder.js';

const FAR = ' '.repeat(2000);

test.each([
  ['<meta name="description" content="Why charset=koi8-r breaks pages">café', 'utf-8'],
  ['<meta content="text/html; charset=koi8-r">', 'utf-8'],
  ['<meta content="text/html; charset=koi8-r" http-equiv=Content-Type>', 'koi8-r'],
  ['<meta data-charset=koi8-r><p title="<meta charset=koi8-r>">', 'utf-8'],
  ['<meta charset=nonsense><meta/charset=" ISO8859-2 ">', 'iso-8859-2'],
  ['<meta charset=utf-16>', 'utf-8'],
  ['<meta charset=x-user-defined>', 'windows-1252'],
  ['\ufeff<meta charset=koi8-r>', 'utf-8'],
  [`${FAR}<meta charset=koi8-r>`, 'koi8-r'],
  [`café${FAR}<script>'<meta charset=koi8-r>'</script>`, 'utf-8'],
  [Buffer.from('caf\xe9', 'latin1'), 'windows-1252'],
])('%#: a page is read as the standard says', async (page, charset) => {
  expect(await htmlCharset(Buffer.from(page))).toBe(charset);
});
