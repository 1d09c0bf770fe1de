// lasttab as a library. Each line on stdin is an order, and is answered with the processor time used so far.
import { launch } from 'lasttab';

const app = await launch({ root: process.argv[2] });
// Heard, because the list of tabs is only made for somebody who listens.
app.on('tabs', () => {});
console.log(app.url);

process.stdin.on('data', async (order) => {
  if (`${order}`.startsWith('broadcast')) app.broadcast('news');
  if (`${order}`.startsWith('close')) await app.close();
  const { user, system } = process.cpuUsage();
  console.log(user + system);
});
