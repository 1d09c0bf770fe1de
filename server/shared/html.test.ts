import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HtmlInjector } from './html.js';

fc.configureGlobal({ seed: 20_260_101, numRuns: 2000 });

const TAG = '<script src="/c.js"></script>';
const XML = 'application/xhtml+xml';
const ENCODINGS = {
  utf8: (text) => Buffer.from(text),
  utf16le: (text) => Buffer.from(text, 'utf16le'),
  utf16be: (text) => Buffer.from(text, 'utf16le').swap16(),
};

function inject(bytes, cuts = [], type = 'text/html') {
  const injector = new HtmlInjector(TAG, type);
  const bounds = [0, ...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  const out = bounds.slice(1).map((end, i) => injector.push(bytes.subarray(bounds[i], end), false));
  return Buffer.concat([...out, injector.push(Buffer.alloc(0), true)]);
}

const AHEAD = [
  '<!doctype html>',
  '<!DOCTYPE HTML PUBLIC "-//W3C//DTD HTML 4.01//EN">',
  '<?xml version="1.0"?>',
  '\r\n  ',
  '<!-- <head> é > -->',
  '<!-->',
  '<html lang=en data-x="a>b">',
  '<HEAD>',
  "<meta charset='utf-8'/>",
  '<title>a <b> é</title>',
];
const BEHIND = [
  '',
  'text',
  '<header><head>',
  '<script>"<head>"</script>',
  '<base href="/x/">',
  '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'">',
  '</head><body>',
  '<!-- never closed',
];
const cuts = fc.array(fc.nat(400), { maxLength: 30, size: 'max' });

test('the tag follows the prologue, in any encoding and at any chunk boundary', () => {
  const pieces = fc.array(fc.constantFrom(...AHEAD), { maxLength: 6 });
  const encoding = fc.constantFrom(...Object.keys(ENCODINGS));
  fc.assert(
    fc.property(
      pieces,
      fc.constantFrom(...BEHIND),
      encoding,
      fc.boolean(),
      cuts,
      (ahead, behind, name, bom, at) => {
        const start = (bom ? '\ufeff' : '') + ahead.join('');
        const encode = ENCODINGS[name];
        const type = `text/html; charset=${bom ? 'latin1' : name.replace('utf', 'utf-')}`;
        expect(inject(encode(start + behind), at, type).toString('hex')).toBe(
          encode(start + TAG + behind).toString('hex'),
        );
      },
    ),
  );
});

test('broken markup keeps every byte, and chunking never moves the tag', () => {
  const scrap = fc.oneof(
    fc.constantFrom(...AHEAD, ...BEHIND).chain((piece) => fc.nat(piece.length).map((n) => piece.slice(0, n))),
    fc.string(),
  );
  fc.assert(
    fc.property(fc.array(scrap), cuts, (scraps, at) => {
      const text = scraps.join('');
      const whole = inject(Buffer.from(text)).toString();
      expect(whole.split(TAG)).toHaveLength(2);
      expect(whole.replace(TAG, '')).toBe(text);
      expect(inject(Buffer.from(text), at).toString()).toBe(whole);
    }),
  );
});

test('an endless prologue is not held back for ever', () => {
  const injector = new HtmlInjector(TAG, 'text/html');
  const out = injector.push(Buffer.from(`<!doctype html><!--${'x'.repeat(300_000)}`), false);
  expect(Buffer.from(out).toString('latin1', 0, 60)).toContain(`<!doctype html>${TAG}<!--`);
});

test('in XML the tag goes inside the root element, or nowhere', () => {
  const subset = `[ <!ENTITY a "]>"> <!-- it's ]> --> <!ENTITY b '<html>'> ]${' '.repeat(20)}`;
  const start = `<?xml version="1.0"?><?style a=">"?>\n<!DOCTYPE html PUBLIC "a>" "b" ${subset}>\n<html xmlns="x"><head>`;
  fc.assert(
    fc.property(cuts, (at) => {
      expect(`${inject(Buffer.from(`${start}</head>`), at, XML)}`).toBe(`${start}${TAG}</head>`);
      expect(`${inject(Buffer.from('<?xml version="1.0"?><h:html/>'), at, XML)}`).not.toContain(TAG);
    }),
  );
});

test.each([
  ['<!--', '<p>-', '-->'],
  ['<title>', '<p> ', '</title>'],
  ['<meta content="', '<p> ', '">'],
  ['<!doctype html>', '\n\n\n\n', ''],
])('a long %s that comes in small chunks is read about once', (open, filler, close) => {
  const { exec } = RegExp.prototype;
  let read = 0;
  const text = `${open}${filler.repeat(50_000)}${close}<body>`;
  const everyFew = Array.from({ length: text.length / 8 }, (_, n) => 8 * n);
  RegExp.prototype.exec = function (searched) {
    read += searched.length;
    return exec.call(this, searched);
  };
  const injected = `${inject(Buffer.from(text), everyFew)}`;
  RegExp.prototype.exec = exec;
  expect([injected.endsWith(`${TAG}<body>`), read < 10 * text.length]).toEqual([true, true]);
});
