name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    container:
      image: node:20-bookworm
      # The tests make namespaces and mounts, leave orphans to reap, and need more than Docker's 64 MB.
      options: --privileged --init --shm-size=4g
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the released versions are built from history
      - run: git config --global --add safe.directory '*'
      - uses: mamba-org/setup-micromamba@v2
      - run: .ci/run

  macos:
    runs-on: macos-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: mamba-org/setup-micromamba@v2
      - run: npm test
      - run: npm run test:slow
