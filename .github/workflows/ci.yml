name: CI

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  # Everything in .ci/run, and the two Linux prebuilds. Tests that need the conformance data, which
  # is not in this repository, skip.
  debian:
    runs-on: ubuntu-latest
    container: node:20-bookworm
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - uses: mamba-org/setup-micromamba@v2
        with:
          micromamba-binary-path: /usr/local/bin/micromamba
          init-shell: none
      - run: bash .ci/run
        env:
          HASHWRIGHT_TEST_STRICT: programs
      - uses: actions/upload-artifact@v4
        with:
          name: prebuilds-linux
          path: prebuilds/*/

  musl:
    runs-on: ubuntu-latest
    container: node:22-alpine
    timeout-minutes: 30
    steps:
      - run: apk add --no-cache bash cmake coreutils g++ git linux-headers make
      - uses: actions/checkout@v4
      - run: npm ci
      - run: npm run prebuilds
      - run: node test/release/exercise.mjs
        env:
          HASHWRIGHT_BACKEND: native
      - run: npx vitest run --project native --project node --project js

  hosts:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest, ubuntu-24.04-arm]
        node: [20, 24]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
      - name: Fetch Node's headers and import library, which Windows builds of Node lack
        if: runner.os == 'Windows'
        shell: bash
        run: |
          npx --yes node-gyp install --devdir "$RUNNER_TEMP/node"
          echo "npm_config_nodedir=$RUNNER_TEMP/node/$(node -p process.versions.node)" >> "$GITHUB_ENV"
      - run: npm ci
      - name: Test the fallback that users get without a prebuild
        run: node test/release/exercise.mjs
        env:
          HASHWRIGHT_BACKEND: node
      - run: npm run prebuilds
      - run: node test/release/exercise.mjs
        env:
          HASHWRIGHT_BACKEND: native
      - run: npx vitest run --project native buffers vectors streams digest signature
