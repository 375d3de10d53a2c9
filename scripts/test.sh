#!/usr/bin/env bash
# Installs what is missing, then runs ruff, mypy, Bandit and the tests. Arguments go to pytest.
# With --quick, it runs only the tests that take under a minute together; with --lint, only ruff and mypy.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
cd "$ROOT"

install_packages "${RUNTIME_PACKAGES[@]}" git xvfb xauth
make_venv tools --system-site-packages $(cat scripts/requirements-dev.txt)
make_venv numpy2 "" "numpy>=2" scipy PyWavelets $(grep -E '^(pytest|hypothesis)=' scripts/requirements-dev.txt)
TOOLS=$CACHE/tools/bin

# Two test processes with a thread pool each for NumPy would only get in each other's way.
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
if [ "${1:-}" = --quick ]; then
    exec "$TOOLS/python" -m pytest -q -n 2 $(grep -v '^#' tests/quick.txt) "${@:2}"
fi

"$TOOLS/ruff" check --no-cache .
"$TOOLS/ruff" format --no-cache --check .

# mypy names a package after its folder, and a checkout can have any name.
LINKS=$(mktemp -d)
trap 'rm -rf "$LINKS"' EXIT
ln -s "$ROOT" "$LINKS/insar_toolbox"
(cd "$LINKS" && "$TOOLS/mypy" --config-file "$ROOT/pyproject.toml" --cache-dir "$CACHE/mypy" insar_toolbox)
[ "${1:-}" != --lint ] || exit 0

"$TOOLS/bandit" --quiet -r __init__.py _old_paths.py plugin.py algorithms ui workflows products inputs running rasters core
"$CACHE/numpy2/bin/python" -m pytest -q tests/core
"$TOOLS/python" -m pytest -q -n 2 "$@"
