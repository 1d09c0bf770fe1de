import { expect, test } from 'vitest';
import { checkNode } from './check.js';

test.each(['20.19.0', '22.3.0', '23.0.0', '24.1.0'])('Node %s is taken', (node) => {
  expect(() => checkNode({ node })).not.toThrow();
});

test.each(['18.20.4', '20.18.3', '21.7.3', '22.2.0'])('Node %s is refused', (node) => {
  expect(() => checkNode({ node })).toThrow(`This is Node ${node}`);
});
