#!/usr/bin/env bash
# Usage: bench/notebook.sh [--rounds 5]
# Installs the peers from PyPI into a cache outside the repository, and runs notebook.py.
set -euo pipefail
cd "$(dirname "$0")/.."

packages=(jupysql==0.11.1 magic_duckdb==0.2.4 duckdb==2.0.1 duckdb-engine==0.17.0 pandas==3.1.2 pyarrow==26.0.1 ipython==9.19.1)
venv="${XDG_CACHE_HOME:-$HOME/.cache}/slsb-bench/notebook-$(echo "${packages[*]}" | cksum | cut -d' ' -f1)"
if [ ! -f "$venv/installed" ]; then
  python3 -m venv --clear "$venv"
  "$venv/bin/pip" install --quiet --disable-pip-version-check --no-compile "${packages[@]}"
  touch "$venv/installed"
fi
node scripts/bundle.mjs
export DO_NOT_TRACK=1 PLOOMBER_STATS_ENABLED=false PLOOMBER_VERSION_CHECK_DISABLED=true
PYTHONPATH="$PWD/python/src" SLSB_PROGRAM="$PWD/dist/slsb.cjs" exec "$venv/bin/python" bench/notebook.py "$@"
