# Sourced by the other scripts: where things are, and how to install what is missing on Debian.
# QGIS's Python bindings belong to the system Python, which need not be the first on the PATH.
PYTHON=/usr/bin/python3
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/insar-toolbox
RUNTIME_PACKAGES=(qgis qgis-providers python3-qgis python3-gdal python3-scipy python3-pywt python3-matplotlib
    fonts-dejavu-core)
export QT_QPA_PLATFORM=offscreen PYTHONDONTWRITEBYTECODE=1

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

install_packages() {
    local package missing=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} = 0 ] && return
    echo "Installing ${missing[*]}"
    # One unreachable source must not stop packages that come from another.
    as_root apt-get update -qq || echo "Some package lists could not be updated."
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# make_venv NAME VENV_OPTION PIP_ARGUMENT...: builds $CACHE/NAME, unless it was built the same way before.
make_venv() {
    local folder=$CACHE/$1 option=$2 recipe
    shift 2
    recipe="$("$PYTHON" -V) $option $*"
    [ "$(cat "$folder/recipe" 2>/dev/null)" = "$recipe" ] && return
    install_packages python3-venv
    "$PYTHON" -m venv --clear $option "$folder"
    "$folder/bin/python" -m pip install --quiet "$@"
    echo "$recipe" >"$folder/recipe"
}
