// A server with a child of its own. Each holds a port, which shows on any system whether it still runs.
import { spawn } from 'node:child_process';
import { createServer } from 'node:http';

const [port, ...args] = process.argv.slice(2);
const isChild = args[0] === 'child';
const server = createServer((_req, res) =>
  res.writeHead(200, { 'content-type': 'text/html' }).end('<p>wrapped'),
);
server.listen(port === 'PORT' ? process.env.PORT : port, '127.0.0.1', () => {
  console.log(
    JSON.stringify({
      event: isChild ? 'child' : 'server',
      port: server.address().port,
      pid: process.pid,
      args,
    }),
  );
  if (!isChild) spawn(process.execPath, [process.argv[1], '0', 'child'], { stdio: 'inherit' });
});
setTimeout(() => process.exit(9), 120_000);
