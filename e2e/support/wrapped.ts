// Small servers, as a wrapped command.

const HELPERS = `const http = require('http'), net = require('net');
const answer = (type, body, status = 200) => http.createServer((req, res) => res.writeHead(status, { 'content-type': type }).end(body));
const page = (title) => answer('text/html', '<!doctype html><link rel="icon" href="data:,"><title>' + title + '</title>');
const start = (server, port, path = '/') => server.listen(port, '127.0.0.1', () => console.log('at http://127.0.0.1:' + server.address().port + path));`;

export const wrap = (run, code, flags = [], options = {}) =>
  run.serve([...flags, '--', process.execPath, '-e', HELPERS + code], options);
