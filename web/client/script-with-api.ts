// The entry of /__lasttab/client.js for an app that has an `api`.
import { Calls } from './api/calls.js';
import { startFromScript } from './connection.js';

startFromScript((delivery) => new Calls(delivery));
