name: Platforms

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
        node: ["20.19", "24"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
      - run: node scripts/ready.mjs
      - run: npx playwright install --no-shell chromium
      - run: npx vitest run --root=. --testTimeout=60000 .test.ts
      - if: ${{ !cancelled() }}
        run: npm run test:platform
