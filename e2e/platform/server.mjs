// A server with a child of its own. Each holds a port, which shows on any system whether it still runs.
import { spawn } from 'node:child_process';
import { createServer } from 'node:http';

const isChild = process.argv[2] === 'child';
const server = createServer((_req, res) =>
  res.writeHead(200, { 'content-type': 'text/html' }).end('<p>wrapped'),
);
server.listen(isChild ? 0 : process.env.PORT, '127.0.0.1', () => {
  const { port } = server.address();
  console.log(
    JSON.stringify({
      event: isChild ? 'child' : 'server',
      port,
      pid: process.pid,
      args: process.argv.slice(2),
    }),
  );
  if (!isChild) spawn(process.execPath, [process.argv[1], 'child'], { stdio: 'inherit' });
});
setTimeout(() => process.exit(9), 120_000);
