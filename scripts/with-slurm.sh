#!/usr/bin/env bash
# Runs a command beside a private single-node Slurm that listens on loopback only,
# and stops Slurm when the command ends. Needs Debian's slurm-wlm, munge and iproute2, and
# libnss-wrapper where the host name is not an address on loopback.
#
#   scripts/with-slurm.sh jointmri batch scans --out images --slurm --sbatch-arg=--wait
set -euo pipefail
PATH=$PATH:/usr/sbin

fail() {
	echo "with-slurm: $*" >&2
	exit 1
}

(($# > 0)) || fail "usage: $0 COMMAND [ARGUMENT...]"
for tool in munged slurmctld slurmd sbatch ss; do
	command -v "$tool" >/dev/null || fail "$tool is missing: apt-get install slurm-wlm munge iproute2"
done

# Slurm resolves even a number with AI_ADDRCONFIG, and retries without end if that fails.
getent ahostsv4 127.0.0.1 >/dev/null ||
	fail "Slurm needs some IPv4 address besides 127.0.0.1, even on loopback: ip address add 127.0.0.2/8 dev lo"

free_port() {
	local port
	while port=$(($1 + RANDOM % 5000)) && [[ -n $(ss -Htan "sport = :$port") ]]; do :; done
	echo "$port"
}

# Not under TMPDIR, whose length may not fit a socket's path.
state=$(mktemp -d /tmp/slurm.XXXXXX)
export SLURM_CONF=$state/slurm.conf
daemons=()
ready=false

stop() {
	if $ready; then
		scancel --user="$(id -un)" || true
		for _ in {1..100}; do
			[[ -n $(squeue --noheader) ]] || break
			sleep 0.1
		done
	else
		tail -n 20 "$state"/*.log >&2 2>/dev/null || true
	fi
	for pid in "${daemons[@]}"; do
		kill "$pid" 2>/dev/null || true
		wait "$pid" || true
	done
	rm -rf "$state"
}
trap stop EXIT
trap 'exit 1' INT TERM

# start NAME ARGUMENT... puts a daemon first in line to be stopped.
start() {
	"$@" >"$state/$1.log" 2>&1 &
	daemons=("$!" "${daemons[@]}")
}

await() {
	local deadline=$((SECONDS + 30))
	while ((SECONDS < deadline)); do
		if "$@"; then return; fi
		sleep 0.1
	done
	fail "gave up waiting for: $*"
}

listening() { [[ -n $(ss -Hltn "sport = :$1") ]]; }
idle() { [[ $(sinfo --noheader --format=%t) == idle ]]; }

# The daemons bind to whatever the host's name resolves to. Where that is not loopback, as in
# a container, everything started from here is told that the host is localhost.
host=$(hostname -s)
address=$(getent -s files ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }') || true
if [[ $address != 127.* ]]; then
	host=localhost address=127.0.0.1
	echo "$address $host" >"$state/hosts"
	wrapper=(LD_PRELOAD="libnss_wrapper.so ${LD_PRELOAD-}" NSS_WRAPPER_HOSTNAME="$host" NSS_WRAPPER_HOSTS="$state/hosts")
	[[ $(env "${wrapper[@]}" hostname 2>/dev/null) == "$host" ]] ||
		fail "the host name does not resolve to loopback: apt-get install libnss-wrapper"
	export "${wrapper[@]}"
fi

controller_port=$(free_port 20000)
node_port=$(free_port 25000)
chmod 755 "$state"
mkdir "$state/controller" "$state/node"
(umask 077 && head -c 128 /dev/urandom >"$state/munge.key")
cat >"$SLURM_CONF" <<CONF
ClusterName=local
SlurmctldHost=$host($address)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthType=auth/munge
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=$host NodeAddr=$address CPUs=$(nproc) RealMemory=$(awk '/^MemTotal/ { print int($2 / 1024) }' /proc/meminfo)
PartitionName=local Nodes=$host Default=YES State=UP
CONF

start munged --foreground --socket="$state/munge.socket" --key-file="$state/munge.key" \
	--pid-file="$state/munged.pid" --seed-file="$state/munged.seed"
await test -S "$state/munge.socket"
start slurmctld -D
await listening "$controller_port"
start slurmd -D -N "$host"
await listening "$node_port"
while read -r _ _ _ bound _; do
	[[ $bound == 127.* ]] || fail "a daemon listens on $bound, which is not loopback"
done < <(ss -Hltn "sport = :$controller_port or sport = :$node_port")
await idle
ready=true

"$@"
