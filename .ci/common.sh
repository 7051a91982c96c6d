# shellcheck shell=bash
# What the scripts here share. Source it from the root of the checkout.

# shellcheck disable=SC2034
python=$(realpath --canonicalize-missing "${VENV:-.venv}")/bin/python
cache=${XDG_CACHE_HOME:-$HOME/.cache}/vitald-ci
mkdir -p "$cache"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# The daemon keeps a history by default.
export XDG_STATE_HOME=$scratch/state

# Steps that run at the same time take turns, at looking too: what is half installed looks present.
take_turn() { exec 9>"$cache/$1.lock" && flock 9; }

apt_get() {
    local sudo=()
    ((EUID == 0)) || sudo=(sudo)
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq "$@" >/dev/null 9>&-
}

install_packages() (
    take_turn apt
    if ! dpkg -s "$@" >/dev/null 2>&1; then
        apt_get update
        apt_get install --yes --no-install-recommends "$@"
    fi
)

# Prints the path of a Python, such as 3.13.
find_python() (
    local candidate own=$cache/python-$1
    take_turn python
    for candidate in "python$1" "${PYENV_ROOT:-$HOME/.pyenv}/versions/$1"*/bin/python "$own/bin/python"; do
        if "$candidate" -c 'import sys; print(sys.executable)' 2>/dev/null; then return; fi
    done
    if ! micromamba create --quiet --yes --prefix "$own" --channel conda-forge "python=$1" >&2; then
        echo "This step needs Python $1: on the PATH, from pyenv or through micromamba" >&2
        return 1
    fi
    echo "$own/bin/python"
)

# Makes a Debian 13 in the folder $1, which reaches its packages as this machine does. Further
# arguments go to mmdebstrap.
make_debian() {
    local root=$1 mirror index authorities
    install_packages debian-archive-keyring mmdebstrap
    mirror=$(take_turn apt && { [ -n "$(_mirror)" ] || apt_get update; } && _mirror)
    apt-config dump | { grep -E '^Acquire::https?::' || true; } >"$scratch/apt.conf"
    mmdebstrap --quiet --variant=apt --aptopt="$scratch/apt.conf" --dpkgopt=force-unsafe-io \
        "${@:2}" trixie "$root" "$mirror"
    index=${PIP_INDEX_URL:-$(_pip_setting index-url)}
    authorities=${PIP_CERT:-$(_pip_setting cert)}
    {
        echo "[global]"
        [ -z "$index" ] || echo "index-url = $index"
        [ -z "$authorities" ] || { cp "$authorities" "$root/etc/pip-ca.pem" && echo "cert = /etc/pip-ca.pem"; }
    } >"$root/etc/pip.conf"
}

_pip_setting() { "$python" -m pip config get "global.$1" 2>/dev/null || true; }

_mirror() {
    # shellcheck disable=SC2016
    apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Created-By: Packages' | sed -n 1p
}
