#!/usr/bin/env bash
# Runs scripts/test.sh, or the given command, in a Debian 13 root, which has QGIS 3.40.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
DEBIAN=$CACHE/debian13
SHARED=${INSAR_SHARED:-$ROOT/../shared}

if [ ! -e "$DEBIAN/.complete" ]; then
    install_packages debootstrap
    as_root apt-get update -qq || true
    MIRROR=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
    as_root rm -rf "$DEBIAN"
    mkdir -p "$CACHE"
    as_root debootstrap --variant=minbase --include=ca-certificates trixie "$DEBIAN" "$MIRROR" >/dev/null
    as_root touch "$DEBIAN/.complete"
fi

# The root reaches package mirrors the way this machine does.
for file in /etc/resolv.conf /etc/hosts /etc/ssl/certs/ca-certificates.crt; do
    as_root cp -L "$file" "$DEBIAN$file"
done
as_root rm -rf "$DEBIAN/src"
as_root mkdir -p "$DEBIAN/src"
as_root cp -a "$ROOT" "$DEBIAN/src/insar_toolbox"
[ ! -d "$SHARED" ] || as_root cp -aL "$SHARED" "$DEBIAN/src/shared"

[ $# != 0 ] || set -- scripts/test.sh
# The mounts live in a namespace of their own, and so end with the command.
as_root unshare --mount --fork bash -c '
    mount -t proc proc "$0/proc" && mount --rbind /dev "$0/dev" &&
    exec chroot "$0" env -u XDG_CACHE_HOME -u INSAR_SHARED -C /src/insar_toolbox HOME=/root LANG=C.UTF-8 \
        PATH=/usr/sbin:/usr/bin "$@"' "$DEBIAN" "$@"
