import { fetchFromConda } from '../support/conda.js';

// Once, ahead of the workers, which would otherwise fetch it side by side.
export default () => process.argv.includes('wine') && fetchFromConda('windows');
