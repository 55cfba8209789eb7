#!/usr/bin/env bash
# Installs the committed tree as a wheel built from its sdist, and from git, and runs each elsewhere.
set -euo pipefail
checkout=$(git rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH
export CFLAGS=-O0 # this checks the packaging, and builds twice

"${PYTHON:-python3}" -m venv env
env/bin/pip install --quiet build
git clone --quiet "$checkout" source
env/bin/python -m build --outdir dist source > build.log 2>&1 || { cat build.log; exit 1; }
rm -rf source

for package in dist/*.whl "git+file://$checkout"; do
    env/bin/pip install --quiet --no-cache-dir --no-compile "$package"
    env/bin/emgcodec simulate -o trial.edf --duration 2 --force > /dev/null
    env/bin/emgcodec encode trial.edf --force > /dev/null
    env/bin/emgcodec compare trial.edf trial.edf.emgc > /dev/null
    env/bin/pip uninstall --quiet --yes emgcodec
    echo "installs and runs: ${package##*/}"
done
