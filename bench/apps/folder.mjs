import { launch } from 'lasttab';

console.log((await launch({ root: process.argv[2] })).url);
