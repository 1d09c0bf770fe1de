// The entry of /__lasttab/client.js.
import { startFromScript } from './connection.js';

startFromScript();
