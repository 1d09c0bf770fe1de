// The entry of /__lasttab/client.js. The server wraps it in a function that supplies the variable.
import type { Boot } from '../../server/base/protocol.js';
import { start } from './connection.js';

declare const LASTTAB_BOOT: Boot | undefined;

// A framework that hydrates the whole document expects it as the app wrote it.
document.currentScript?.remove();
start(LASTTAB_BOOT);
