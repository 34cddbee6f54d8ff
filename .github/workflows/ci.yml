name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        node: [20, 24]
    # .ci/run installs Debian's packages, as root.
    container:
      image: node:${{ matrix.node }}-bookworm
      options: --init
    steps:
      - uses: actions/checkout@v5
        with:
          # test/e2e/releases builds earlier releases from their commits.
          fetch-depth: 0
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - name: Fetch the Mustache specification's cases
        run: |
          git clone https://github.com/mustache/spec "$RUNNER_TEMP/spec"
          git -C "$RUNNER_TEMP/spec" checkout 9cb20c3
          mkdir -p ../shared/mustache-spec
          cd "$RUNNER_TEMP/spec/specs"
          cp comments.json delimiters.json interpolation.json inverted.json partials.json sections.json \
            "$GITHUB_WORKSPACE/../shared/mustache-spec"
          cp ./~inheritance.json "$GITHUB_WORKSPACE/../shared/mustache-spec/inheritance.json"
      # .ci/run takes rclone from conda-forge.
      - uses: mamba-org/setup-micromamba@v2
      - run: bash .ci/run
