name: Test, build and publish

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

env:
  # Gives the site its launch buttons, and tells each notebook where to get the library.
  BOOK_REPOSITORY: ${{ github.server_url }}/${{ github.repository }}

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    env:
      BOOK_CACHE: ${{ github.workspace }}/_build/executed
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version-file: .python-version
      - name: Keep executed pages and the case-study data
        uses: actions/cache@v6
        with:
          path: |
            _build/executed
            ~/.cache/bayesian-loss-models
          key: book-${{ github.sha }}
          restore-keys: book-
      - name: Fetch the case-study data
        run: python run.py data
      - name: Lint, test, build the book and its PDF, and test them in a browser
        run: .ci/run
      - name: Write the notebooks for Colab and Binder
        run: .venv/bin/python -m lossbook binder _build/launch "$GITHUB_SHA"
        env:
          PYTHONPATH: book/_ext
      - uses: actions/upload-artifact@v7
        with:
          name: notebooks
          path: _build/launch
          if-no-files-found: error
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  quick-tests:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version-file: .python-version
      - name: Fetch the case-study data
        run: python run.py data
      - run: python run.py test -q

  publish:
    # Needs Settings > Pages > Source set to "GitHub Actions".
    if: github.ref == 'refs/heads/main' && github.event_name != 'pull_request'
    needs: build
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5

  notebooks:
    # The only job that can write to the repository, so it runs none of the project's code.
    if: github.ref == 'refs/heads/main' && github.event_name != 'pull_request'
    needs: build
    runs-on: ubuntu-latest
    concurrency: notebooks
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v7
      - name: Start an empty branch
        run: git switch --orphan notebooks
      - uses: actions/download-artifact@v8
        with:
          name: notebooks
      - name: Replace the branch at which the launch buttons point
        run: |
          git add --all
          git -c user.name='github-actions[bot]' \
              -c user.email='41898282+github-actions[bot]@users.noreply.github.com' \
              commit --message "Write the notebooks of $GITHUB_SHA"
          git push --force origin notebooks
