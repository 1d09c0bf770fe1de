import './least.mjs';
