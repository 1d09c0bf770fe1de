// A program that uses the installed library.
import { launch } from 'lasttab';

const say = (event, fields) => console.log(JSON.stringify({ event, ...fields }));
const app = await launch({ root: process.argv[2], exit: true });
app.onShutdown(() => say('hook'));
say('ready', { url: app.url });
say('closed', await app.closed);
