import { expect, test } from 'vitest';
import { urlsIn } from './printed.js';

test.each([
  ['  ➜  Local:   \x1b[36mhttp://localhost:\x1b[1m5173\x1b[22m/\x1b[39m', ['http://localhost:5173/']],
  ['Serving HTTP on 0.0.0.0 port 8000 (http://0.0.0.0:8000/) ...', ['http://127.0.0.1:8000/']],
  ['Listening on http://[::1]:3000.', ['http://[::1]:3000/']],
  ['open http://127.0.0.1:8888/lab?token=a1', ['http://127.0.0.1:8888/lab?token=a1']],
  ['Local: http://localhost:5173/#key=abc', ['http://localhost:5173/#key=abc']],
  ['Network: http://192.168.1.4:5173/ http://localhost.example.com:80/', []],
  ['Proxying /api to http://localhost:4000', []],
])('%j', (line, urls) => {
  expect(urlsIn(line).map(String)).toEqual(urls);
});
