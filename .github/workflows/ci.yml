name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    # As root in Debian, .ci/run installs SLURM, a browser and LaTeX. The tests with several nodes
    # make network namespaces, which needs the privileges.
    container:
      image: python:3.11-bookworm
      options: --privileged --init --shm-size=2g
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run
