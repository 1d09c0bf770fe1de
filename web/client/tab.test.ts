import { afterEach, describe, expect, test, vi } from 'vitest';
import { nextIdentity, remember } from './tab.js';

const NEW_DOCUMENT = { tab: 'frame', order: 0 };

afterEach(() => {
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
});

function show(last) {
  const identity = nextIdentity(last);
  remember(identity, undefined);
  return identity;
}

function newTab(pace) {
  const stored = new Map();
  let now = 1e12;
  vi.stubGlobal('sessionStorage', { getItem: (key) => stored.get(key), setItem: stored.set.bind(stored) });
  vi.spyOn(Date, 'now').mockImplementation(() => (now += pace));
  return stored;
}

describe.each([
  ['runs', 10],
  ['stands still', 0],
  ['goes back', -10],
])('with a clock that %s', (_, pace) => {
  test('the order goes up with each page, though the one that leaves speaks last', () => {
    newTab(pace);
    let [cached, shown] = [show(NEW_DOCUMENT), show(NEW_DOCUMENT)];
    for (let turn = 0; turn < 5; turn++) {
      const restored = show(cached);
      remember(shown, undefined);
      expect(restored.order).toBeGreaterThan(shown.order);
      expect(restored.tab).toBe(shown.tab);
      [cached, shown] = [shown, restored];
    }
  });

  test('a cached page keeps its tab, and repeats no order, when storage was cleared', () => {
    const stored = newTab(pace);
    const cached = show(NEW_DOCUMENT);
    stored.clear();
    const restored = show(cached);
    expect(restored.tab).toBe(cached.tab);
    expect(restored.order).toBeGreaterThan(cached.order);
  });
});

test('a cached page comes after one that has cleared the storage', () => {
  const stored = newTab(10);
  const [cached, , leaving] = [show(NEW_DOCUMENT), show(NEW_DOCUMENT), show(NEW_DOCUMENT)];
  stored.clear();
  expect(show(cached).order).toBeGreaterThan(leaving.order);
});
