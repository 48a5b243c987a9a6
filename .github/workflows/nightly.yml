name: Nightly regression

on:
  schedule:
    - cron: "23 2 * * *"
  workflow_dispatch:

permissions:
  contents: read

concurrency: nightly-regression

jobs:
  regress:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
          cache: npm
      - run: npm ci
      - run: mkdir regression
      # A cache entry cannot change, so each night restores the latest and saves a new one.
      - uses: actions/cache/restore@v4
        with:
          path: regression/history.jsonl
          key: regression-history-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: regression-history-
      - run: >
          node dist/app/cli/main.js regress fixtures
          --history regression/history.jsonl
          --junit regression/junit.xml
          --report regression/report.html
      - uses: actions/cache/save@v4
        if: ${{ !cancelled() && hashFiles('regression/history.jsonl') != '' }}
        with:
          path: regression/history.jsonl
          key: regression-history-${{ github.run_id }}-${{ github.run_attempt }}
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: regression
          path: regression

  install:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
          cache: npm
      - run: npm ci
      - run: npx vitest run --project interop test/interop/package
        env:
          DRIFTLOCK_GIT_INSTALL: 1
