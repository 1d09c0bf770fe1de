import { fetchNodes } from '../support/nodes.js';

// Once, ahead of the workers, which would otherwise fetch it side by side.
export default () => process.argv.includes('wine') && fetchNodes('windows');
