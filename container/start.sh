#!/bin/sh
# Runs the command given, or else the daemon, with the configuration file if one is mounted.
state=$XDG_STATE_HOME/vitald
# This tells containers of one name apart. Without a volume, each update would change it.
if [ ! -s "$state/machine-id" ] && mountpoint -q "$state"; then
    cat /proc/sys/kernel/random/uuid >"$state/machine-id"
fi
file=/etc/vitald/vitald.yaml
if [ $# = 0 ]; then
    set -- run
    [ ! -e $file ] || set -- run --config $file
fi
exec vitald "$@"
