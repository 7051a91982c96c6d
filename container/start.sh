#!/bin/sh
# Runs the command given, or else the daemon, with the configuration file if one is mounted.
state=$XDG_STATE_HOME/vitald
# This tells containers of one name apart. Only on a volume does it outlast an update.
id=$state/container-id
if mountpoint -q "$state"; then id=$state/machine-id; fi
[ -s "$id" ] || cat /proc/sys/kernel/random/uuid >"$id"
file=/etc/vitald/vitald.yaml
if [ $# = 0 ]; then
    set -- run
    [ ! -e $file ] || set -- run --config $file
fi
exec vitald "$@"
