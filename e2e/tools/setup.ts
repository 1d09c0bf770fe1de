import { fetchNodes } from '../support/nodes.js';

export default () => fetchNodes('old', 22, 24);
