#!/bin/sh
# Runs the command given, or else the daemon, with the configuration file if one is mounted.
file=/etc/vitald/vitald.yaml
if [ $# = 0 ]; then
    set -- run
    [ ! -e $file ] || set -- run --config $file
fi
exec vitald "$@"
