#!/usr/bin/env bash
# Installs what is missing, and runs SLCs to temporal coherence through qgis_process. Results go to ./demo.
# Usage: demo.sh [REFERENCE SECONDARY [NAME=VALUE for insar:decompose]...]
set -euo pipefail
source "$(dirname "$0")/environment.sh"
[ $# != 1 ] || { echo "Name two SLCs, or none for the sample data." >&2; exit 2; }
install_packages "${RUNTIME_PACKAGES[@]}"

OUT=$PWD/demo
mkdir -p "$OUT"
# A profile of its own leaves the user's QGIS settings alone.
QGIS_CUSTOM_CONFIG_PATH=$(mktemp -d)
export QGIS_CUSTOM_CONFIG_PATH XDG_RUNTIME_DIR=$QGIS_CUSTOM_CONFIG_PATH
trap 'rm -rf "$QGIS_CUSTOM_CONFIG_PATH"' EXIT
ZIP=$("$PYTHON" "$ROOT/scripts/build_zip.py")
"$PYTHON" -m zipfile -e "$ZIP" "$QGIS_CUSTOM_CONFIG_PATH/profiles/default/python/plugins"

# Debian 12's wrapper script passes an option that its qgis_process does not know.
PROCESS=$(command -v qgis_process.bin || command -v qgis_process)
"$PROCESS" plugins enable insar_toolbox >/dev/null

if [ $# = 0 ]; then
    "$PROCESS" run insar:sampledata -- OUTPUT="$OUT/sample"
    set -- "$OUT/sample/reference.tif" "$OUT/sample/secondary.tif" DEM="$OUT/sample/dem.tif"
fi
"$PROCESS" run insar:coherence -- REFERENCE="$1" SECONDARY="$2" \
    OUTPUT="$OUT/coherence.tif" OUTPUT_INTENSITY="$OUT/intensity.tif"
"$PROCESS" run insar:decompose -- INPUT="$OUT/coherence.tif" OUTPUT="$OUT/temporal_coherence.tif" "${@:3}"
"$PYTHON" "$ROOT/scripts/draw_layers.py" "$OUT/picture.png" "$OUT"/{intensity,coherence,temporal_coherence}.tif
echo "The layers and picture.png are in $OUT. The plugin, for 'Install from ZIP', is $ZIP."
