#!/bin/bash
# Installs vitald from this checkout as a systemd service, or upgrades it.
set -euo pipefail
umask 022

usage() {
    cat <<'END'
usage: sudo systemd/install.sh [--extras LIST] [--python PROGRAM] [--root DIR]

Installs vitald in /opt/vitald and starts it as a service. Run it again to upgrade.
Your settings in /etc/vitald are kept.

  --extras LIST     optional parts, separated by commas (default: esphome,page,soundcard,spi)
  --python PROGRAM  Python 3.11 or later (default: python3)
  --root DIR        write under DIR only and change nothing else (default: $DESTDIR)
END
}

step() { printf '==> %s\n' "$*"; }

fail() {
    printf 'install.sh: %s\n' "$*" >&2
    exit 1
}

# Runs a command that acts on the running system. Under --root it is only shown.
live() {
    if [[ $root ]]; then
        printf 'skipped: %s\n' "$*"
    else
        "$@"
    fi
}

read_arguments() {
    extras=esphome,page,soundcard,spi
    python=python3
    root=${DESTDIR:-}
    while (($#)); do
        case $1 in
        -h | --help) usage && exit ;;
        --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" && continue ;;
        --extras) extras=${2:-} ;;
        --python) python=${2:-} ;;
        --root) root=${2:-} ;;
        *) fail "unknown argument $1; see --help" ;;
        esac
        # An empty --root, as from an unset variable, must not come to mean this system.
        [[ ${2:-} ]] || fail "$1 needs a value"
        shift 2
    done
    [[ $extras =~ ^[a-z]+(,[a-z]+)*$ ]] || fail "--extras takes names and commas, not $extras"
    if [[ $root ]]; then
        root=$(realpath --canonicalize-missing -- "$root")
        [[ $root != / ]] || fail "to install on this system, leave out --root"
    fi
}

check_system() {
    # A 32-bit Raspberry Pi OS often runs on a 64-bit kernel, so uname alone would not tell.
    local machine bits
    machine=$(uname -m)
    bits=$(getconf LONG_BIT)
    [[ $machine == *64* && $bits == 64 ]] ||
        fail "this is a 32-bit system, for which numba is not built; use a 64-bit Raspberry Pi OS"
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "$python is not Python 3.11 or later; use Bookworm or later, or name one with --python"
    if [[ ! $root ]]; then
        ((EUID == 0)) || fail "this needs root: sudo $0"
        [[ -d /run/systemd/system ]] || fail "systemd is not running this system"
    fi
}

install_system_packages() {
    local package wanted=(python3-venv libusb-1.0-0) missing=()
    [[ ,$extras, != *,soundcard,* ]] || wanted+=(libportaudio2)
    [[ ,$extras, != *,spi,* ]] || wanted+=(gcc python3-dev) # spidev has no wheel
    if ! command -v apt-get >/dev/null; then
        step "There is no apt-get; see to it that you have the like of: ${wanted[*]}"
        return
    fi
    for package in "${wanted[@]}"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    if ((${#missing[@]})); then
        step "Installing ${missing[*]}"
        live apt-get update
        live apt-get install --yes --no-install-recommends "${missing[@]}"
    fi
}

install_program() {
    local venv=$root/opt/vitald
    step "Installing vitald[$extras] in $venv"
    # An environment stops working when the system moves to a newer Python.
    "$venv/bin/python" -I -m pip --version &>/dev/null || "$python" -m venv --clear "$venv"
    # The service cannot write bytecode, and starts several times slower without it.
    (cd "$here/.." && "$venv/bin/python" -I -m pip install --compile --prefer-binary ".[$extras,visa]") ||
        fail "pip failed, see above; the service was not touched"
    mkdir -p "$root/usr/local/bin"
    ln -sfn ../../../opt/vitald/bin/vitald "$root/usr/local/bin/vitald"
}

install_system_files() {
    step "Installing the user, the unit and the udev rules"
    install -D -m 644 "$here/vitald.sysusers" "$root/etc/sysusers.d/vitald.conf"
    install -D -m 644 "$here/vitald.service" "$root/etc/systemd/system/vitald.service"
    install -D -m 644 "$here/70-vitald.rules" "$root/etc/udev/rules.d/70-vitald.rules"
    systemd-sysusers ${root:+"--root=$root"} vitald.conf
    if live udevadm control --reload 2>/dev/null; then
        live udevadm trigger --action=change --subsystem-match={usb,tty,spidev,gpio}
    else
        step "udev is not running, as in a container: give the user vitald its radar from the host"
    fi
}

install_configuration() {
    local folder=$root/etc/vitald
    # With the set-group-ID bit, the service can read whatever is put here later.
    install -d -m 2750 "$folder"
    live chown root:vitald "$folder"
    install -m 640 "$here/vitald.yaml" "$folder/vitald.yaml.example"
    install_if_absent 640 "$here/vitald.yaml" "$folder/vitald.yaml"
    install_if_absent 600 /dev/null "$folder/mqtt_password"
}

# The example is still that of the last install, so it tells which lines were never a choice.
upgrade_configuration_of_0_1() {
    local file=$root/etc/vitald/vitald.yaml limit='  max_age_days: 90'
    grep -qsx "$limit" "$file.example" && [[ -f $file ]] || return 0
    if sed -n '/^  path: /{n;p}' "$file" | grep -qx "$limit"; then
        step "Keeping all nights: taking the example's max_age_days out of $file"
        sed -i --follow-symlinks "/^  path: /{n;/^$limit\$/d}" "$file"
    elif grep -q "^# vitald's configuration\." "$file" && ! grep -q '^history\b' "$file"; then
        # That example said to delete the section in order to keep no vital signs.
        step "Keeping the history off: adding history: false to $file"
        printf '\nhistory: false\n' >>"$file"
    else
        # Its owner may have deleted only the lines under the key, to the same end.
        sed -i --follow-symlinks -z 's/\nhistory:\(\n\n# The live page\)/\nhistory: false\1/' "$file"
    fi
}

# Version 0.1 kept the history of `history: true` in the service's home.
carry_over_history() {
    local state=$root/var/lib/vitald earlier=.local/state/vitald/history.db
    if [[ -f $state/$earlier && ! -e $state/history.db ]]; then
        ln -sfn "$earlier" "$state/history.db"
    fi
}

install_if_absent() {
    if [[ -e $3 || -L $3 ]]; then
        step "Keeping $3"
    else
        step "Writing $3"
        install -m "$1" "$2" "$3"
    fi
}

compile_kernels() {
    local cache=$root/var/cache/vitald as_service=(runuser -u vitald --)
    [[ ! $root ]] || as_service=()
    step "Compiling the kernels, which can take some minutes"
    rm -rf "$cache"
    install -d -m 750 "$cache"
    live chown vitald:vitald "$cache"
    # Through standard input, since the service's user may not be able to read the checkout.
    (cd / && NUMBA_CACHE_DIR=$cache "${as_service[@]}" "$root/opt/vitald/bin/python" -I -) \
        <"$here/warm_cache.py"
}

start_service() {
    systemctl ${root:+"--root=$root"} enable vitald.service
    live systemctl daemon-reload
    # This returns once the daemon says that it is ready.
    if ! live systemctl restart vitald.service; then
        journalctl --unit vitald.service --lines 20 --no-pager >&2
        fail "vitald is installed but did not start; mend the above, then: sudo systemctl restart vitald"
    fi
    if [[ $root ]]; then
        step "Installed under $root; nothing was started"
        return
    fi
    step "vitald is running"
    cat <<'END'
Find your radar:      sudo -u vitald vitald doctor
Name it and a broker: sudoedit /etc/vitald/vitald.yaml
Apply the change:     sudo systemctl restart vitald
Follow the log:       journalctl -u vitald -f
END
}

here=$(dirname "$(realpath -- "${BASH_SOURCE[0]}")")
read_arguments "$@"
check_system
install_system_packages
install_program
install_system_files
upgrade_configuration_of_0_1
install_configuration
compile_kernels
carry_over_history
start_service
