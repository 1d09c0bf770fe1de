import { launch } from 'lasttab';
import { site } from './site.mjs';

console.log((await launch({ handler: site })).url);
