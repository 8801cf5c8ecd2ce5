#!/bin/sh
# Start Mosquitto with two accounts: "ward" for servers and bedsides, and the read-only "research".
# Usage: WARD_PASSWORD=... RESEARCH_PASSWORD=... broker.sh FOLDER ADDRESS PORT
set -eu
umask 077
mkdir -p "$1"
printf 'ward:%s\nresearch:%s\n' "${WARD_PASSWORD:?}" "${RESEARCH_PASSWORD:?}" >"$1/passwords"
mosquitto_passwd -U "$1/passwords"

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
