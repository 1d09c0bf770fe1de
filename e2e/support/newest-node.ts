// Prints the folder that has the newest long-term Node, for PATH.
import { dirname } from 'node:path';
import { condaProgram, fetchFromConda } from './conda.js';

fetchFromConda('newest');
console.log(dirname(condaProgram('newest')));
