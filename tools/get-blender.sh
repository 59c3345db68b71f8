#!/usr/bin/env bash
# Prints the path of a Blender that can open a window and is recent enough for the extension.
#
#     BLENDER=$(tools/get-blender.sh) python3 tools/dev.py test-gui
#
# That is $BLENDER, or `blender` on the PATH. Failing both, it is Debian 13's package, installed
# once into a Debian tree of its own under ~/.cache/point-integral. That needs root on Debian 12.
set -euo pipefail

release=trixie
cache=${XDG_CACHE_HOME:-$HOME/.cache}/point-integral
tree=$cache/$release
launcher=$cache/blender
manifest=$(dirname "$0")/../blender_manifest.toml
least=$(sed -n 's/^blender_version_min = "\(.*\)"/\1/p' "$manifest")

die() {
    echo "get-blender.sh: $*" >&2
    exit 1
}

suits() {
    local version
    version=$("$1" --version 2>/dev/null | sed -n 's/^Blender \([0-9.]*\).*/\1/p') || return 1
    [ -n "$version" ] && printf '%s\n' "$least" "$version" | sort --check=quiet --version-sort
}

install_tree() {
    export DEBIAN_FRONTEND=noninteractive LC_ALL=C
    apt-get update -qq
    apt-get install -qq --no-install-recommends debootstrap
    local source
    # shellcheck disable=SC2016  # apt expands this
    source=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sort -u | tail -n 1)
    [ -n "$source" ] || die "apt has no Debian source. Install Blender, and set BLENDER to it."
    rm -rf --one-file-system "$tree"
    # Both steps mount things inside the tree. A private namespace takes the mounts with it.
    unshare --mount debootstrap --variant=minbase "$release" "$tree" "$source"
    cp --dereference /etc/resolv.conf /etc/hosts "$tree/etc"
    install /dev/stdin "$tree/usr/sbin/policy-rc.d" <<<$'#!/bin/sh\nexit 101'  # no services
    echo force-unsafe-io >"$tree/etc/dpkg/dpkg.cfg.d/no-sync"
    # No SciPy: the tests must find the one in the extension's zip.
    unshare --mount-proc="$tree/proc" --pid --fork chroot "$tree" sh -c '
        apt-get update -qq && apt-get install -qq --no-install-recommends "$@" && apt-get clean
    ' sh blender python3-numpy python3-requests libgl1 libegl1 libglx-mesa0 libgl1-mesa-dri
}

# Blender sees the tree's programs and libraries, and this machine's files and screens.
write_launcher() {
    cat >"$launcher.new" <<'END'
#!/bin/bash
if [ "${1-}" != --inside ]; then
    exec unshare --mount "$0" --inside "$@"
fi
shift
tree=$(dirname "$(realpath "$0")")/@RELEASE@
mount --bind "$tree/etc" /etc && mount --bind "$tree/usr" /usr || exit
exec /usr/bin/env -u PYTHONPATH -u PYTHONHOME -u VIRTUAL_ENV -u LD_LIBRARY_PATH \
    PATH=/usr/bin:/usr/sbin LC_ALL=C.UTF-8 LIBGL_ALWAYS_SOFTWARE=1 /usr/bin/blender "$@"
END
    sed -i "s/@RELEASE@/$release/" "$launcher.new"
    chmod +x "$launcher.new"
    mv "$launcher.new" "$launcher"
}

if [ -n "${BLENDER-}" ]; then
    suits "$BLENDER" || die "BLENDER=$BLENDER is not Blender $least or later."
    command -v "$BLENDER"
elif suits blender; then
    command -v blender
else
    [ "$EUID" -eq 0 ] || die "installing Blender needs root. Or install it, and set BLENDER to it."
    mkdir -p "$cache"
    exec {lock}>"$cache/lock"
    flock "$lock"
    write_launcher
    if [ ! -e "$tree/complete" ]; then
        echo "Installing Debian 13's Blender in $tree (once; log: $cache/install.log)" >&2
        trap 'tail -n 20 "$cache/install.log" >&2' EXIT
        (install_tree) >"$cache/install.log" 2>&1
        trap - EXIT
        touch "$tree/complete"
    fi
    suits "$launcher" || die "$launcher does not start. Delete $cache, and run this again."
    echo "$launcher"
fi
