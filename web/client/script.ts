// The entry of /__lasttab/client.js.
import type { Boot } from '../../server/base/protocol.js';
import { start } from './connection.js';
import { markDownloads } from './downloads.js';
import { ENGINE } from './engine.js';

/** The server wraps this script in a function that supplies it. */
declare const LASTTAB_BOOT: Boot | undefined;

// A framework that hydrates the whole document expects it as the app wrote it.
document.currentScript?.remove();
if (ENGINE.downloadsAsPage) markDownloads();
start(LASTTAB_BOOT);
