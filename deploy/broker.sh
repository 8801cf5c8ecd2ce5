#!/bin/sh
# Start Mosquitto with two accounts: "ward" for servers and bedsides, and the read-only "research".
# Usage: WARD_PASSWORD=... RESEARCH_PASSWORD=... broker.sh FOLDER ADDRESS PORT
set -eu
umask 077
mkdir -p "$1"
: >"$1/passwords"
# As if typed: an argument could be seen by other users, and -U cuts a password at a colon.
printf '%s\n' "${WARD_PASSWORD:?}" "$WARD_PASSWORD" |
    mosquitto_passwd "$1/passwords" ward >/dev/null
printf '%s\n' "${RESEARCH_PASSWORD:?}" "$RESEARCH_PASSWORD" |
    mosquitto_passwd "$1/passwords" research >/dev/null

cat >"$1/access" <<END
user ward
topic readwrite idos/#
user research
topic read idos/v1/#
END

cat >"$1/mosquitto.conf" <<END
user $(id -un)
listener $3 $2
allow_anonymous false
password_file $1/passwords
acl_file $1/access
max_packet_size 9000000
set_tcp_nodelay true
END

exec mosquitto -c "$1/mosquitto.conf"
