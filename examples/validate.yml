# A GitHub workflow that guards mine.py. Set the variable PSUMAA_URL to psumaa's repository.
# It keeps the compiled code between runs; any older cache is safe to restore.
on: push
jobs:
  validate:
    runs-on: ubuntu-latest
    env:
      NUMBA_CACHE_DIR: /tmp/compiled
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
      - run: pip install "git+${{ vars.PSUMAA_URL }}"
      - uses: actions/cache@v4
        with:
          path: ${{ env.NUMBA_CACHE_DIR }}
          key: psumaa-${{ runner.os }}-${{ github.run_id }}
          restore-keys: psumaa-${{ runner.os }}-
      - run: bench validate --methods mine.py --sizes 8-12 --runs 5 --max-deviation 1 --junit results.xml
