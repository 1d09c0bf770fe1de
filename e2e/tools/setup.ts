import { fetchFromConda } from '../support/conda.js';

export default () => fetchFromConda('old', 22, 24, 'newest', 'python', 'hugo', 'jupyter');
