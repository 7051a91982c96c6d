#!/usr/bin/env bash
# Runs the checks named, as root of the machine that `run` has booted.
set -Eeuo pipefail
trap 'echo "checks.sh, line $LINENO: $BASH_COMMAND" >&2; journalctl -u vitald -n 30 --no-pager >&2' ERR
config=/etc/vitald/vitald.yaml
password='a password: with #signs'
login=(-u vitald -P "$password")

property() { systemctl show vitald --value --property "$1"; }
is() { [[ $(property "$1") == "$2" ]]; }
journal() { journalctl --sync && journalctl --unit vitald --output cat; }
in_journal() { [[ $(journal) == *"$1"* ]]; }
receive() { mosquitto_sub "${login[@]}" -C 1 -W 60 -t "vitald/pi/$1"; }
says() { [[ $(receive status) == "$1" ]]; }
breathes() { receive simulated/state | jq -e '.respiration_rate | . > 12 and . < 16' >/dev/null; }
runs_anew() { is ActiveState active && ! is MainPID "$1"; }

eventually() {
    local end=$((SECONDS + 300))
    until "$@"; do
        ((SECONDS < end)) || return 1
        sleep 0.2
    done
}

# Of the page for users, as it is written there.
from_the_manual() { sed -n "/^$1/,/^\`\`\`/{/^\`\`\`/!p}" /src/now/docs/service.md; }

drop() {
    mkdir -p /etc/systemd/system/vitald.service.d
    cat >"/etc/systemd/system/vitald.service.d/$1.conf"
    systemctl daemon-reload
    systemctl restart vitald
}

check_install() {
    /src/now/systemd/install.sh
    is ActiveState active
    [[ ! -e /var/lib/vitald/history.db ]] # A simulation is kept only when asked for.
    printf '%s\n' VITALD_SENSORS__SIMULATED__{PUBLISH_INTERVAL_S=1,DRIVER__HEAD_START_S=40} \
        VITALD_HISTORY__REPLAYS=true >/etc/vitald/environment
    printf '[Service]\nWatchdogSec=6\nRestartSec=0.2\n' | drop hurry
    eventually breathes
    [[ $(ps -o user= "$(property MainPID)") == vitald ]]
    eventually test -e /var/lib/vitald/history.db
    [[ $(stat -c %a /var/lib/vitald/history.db) == 600 ]]
    [[ $(journal) != *"signal kernels"* ]]
}

check_failures() {
    local pid signal
    for signal in KILL HUP STOP; do
        pid=$(property MainPID)
        kill -s "$signal" "$pid"
        eventually runs_anew "$pid"
        eventually says online
    done
    in_journal "Watchdog timeout"
    in_journal "most recent call first"
    pid=$(property MainPID)
    sleep 7
    is MainPID "$pid"
    rm -r /etc/systemd/system/vitald.service.d
    printf '[Service]\nRestartSec=0.2\n' | drop hurry

    cp -p $config /tmp/good.yaml
    echo 'sensor: {}' >>$config
    if systemctl restart vitald 2>/dev/null; then false; fi
    eventually is ActiveState failed
    is ExecMainStatus 78
    in_journal "line $(wc -l <$config): sensor: unknown key; did you mean sensors?"
    cp -p /tmp/good.yaml $config
}

check_credential() {
    mosquitto_passwd -c -b /etc/mosquitto/passwords vitald "$password" 2>/dev/null
    chown mosquitto /etc/mosquitto/passwords
    printf 'listener 1883 127.0.0.1\npassword_file /etc/mosquitto/passwords\n' \
        >/etc/mosquitto/conf.d/login.conf
    systemctl restart mosquitto
    sed -i 's/#username/username/' $config
    systemctl restart vitald
    eventually in_journal "refused the login"
    echo "$password" >/etc/vitald/mqtt_password
    systemctl restart vitald
    eventually breathes
    [[ $(journal && tr -d '\0' <"/proc/$(property MainPID)/environ") != *"$password"* ]]
}

check_drop_in() {
    from_the_manual '\[Service\]' | drop manual
    [[ $(property ReadWritePaths) == */mnt/* ]]
    systemctl stop vitald
    is Result success
    eventually says offline
}

# Only the nap's: whether the other sensor has made a stay yet depends on the machine's speed.
stays() { vitald history --sensor nap --format jsonl | jq -c 'select(.finished) | [.start, .end, .present_s]'; }
has_a_stay() { [[ $(stays 2>/dev/null) ]]; }

check_upgrade() {
    rm -r /etc/vitald/{vitald.yaml,environment} /var/lib/vitald /etc/systemd/system/vitald.service.d
    # That release's installer needs udevd. Its service compiles the few kernels that it uses.
    mkdir /tmp/bin
    ln -s /usr/bin/true /tmp/bin/udevadm
    : >/src/released/systemd/warm_cache.py
    PATH=/tmp/bin:$PATH /src/released/systemd/install.sh
    [[ $(vitald --version) == "vitald 0.1.0" ]]
    sed -i 's/#username/username/; s/scene: sitting}/scene: sitting, head_start_s: 40}/' $config
    cp -p $config /tmp/plain.yaml
    echo '  nap: {driver: {type: simulator, speed: 0, duration_s: 700}}' >>$config
    systemctl restart vitald
    eventually has_a_stay
    cp -p /tmp/plain.yaml $config
    systemctl restart vitald
    stays >/root/stays
    [[ -s /root/stays ]]

    /src/now/systemd/install.sh
    [[ $(vitald --version) != "vitald 0.1.0" ]]
    grep -qx '  max_age_days: 90' /tmp/plain.yaml
    grep -vx '  max_age_days: 90' /tmp/plain.yaml | cmp - $config
    [[ $(stat -c '%a %U %G' $config) == '640 root vitald' ]]
    eventually breathes
}

check_after_boot() {
    is ActiveState active
    eventually says online
    stays | diff /root/stays -
}

check_removal() {
    from_the_manual 'sudo systemctl disable' | sed 's/^sudo //' | bash -e
    is LoadState not-found
    [[ ! -e /opt/vitald && -s $config && -s /var/lib/vitald/history.db ]]
}

for name; do
    "check_$name"
    echo "ok: $name, after $SECONDS s"
done
