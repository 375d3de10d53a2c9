#!/usr/bin/env bash
# Installs the peers, runs the benchmarks and rewrites their tables in docs/.
# Arguments choose topics, by the names of the modules here, such as coherence or limits.
set -euo pipefail
source "$(dirname "$0")/../scripts/environment.sh"
install_packages "${RUNTIME_PACKAGES[@]}"

# dolphin needs the system's GDAL bindings, and so the NumPy that they were built for.
NUMPY=$("$PYTHON" -c 'import numpy; print("numpy<2" if numpy.__version__ < "2" else "numpy>=2")')
make_venv dolphin "" dolphin==0.42.9 "$NUMPY"
DOLPHIN=$CACHE/dolphin/bin/python
ln -sfn "$("$PYTHON" -c 'import osgeo; print(osgeo.__path__[0])')" \
    "$("$DOLPHIN" -c 'import site; print(site.getsitepackages()[0])')/osgeo"

# The tests' environment has Dask.
make_venv tools --system-site-packages $(cat "$ROOT/scripts/requirements-dev.txt")
DOLPHIN_PYTHON=$DOLPHIN exec "$CACHE/tools/bin/python" "$ROOT/benchmarks/publish.py" "$@"
