#!/usr/bin/env bash
# Runs a command beside a private single-node Slurm that listens on loopback only,
# and stops Slurm when the command ends. Needs Debian's slurm-wlm, munge and iproute2.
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

# The daemons bind to whatever the host's name resolves to.
host=$(hostname -s)
address=$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }') || true
[[ $address == 127.* ]] || fail "the host name must resolve to loopback, not to '$address'"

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
		tail -n 20 "$state"/*.log >&2 || true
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
	for _ in {1..300}; do
		if "$@"; then return; fi
		sleep 0.1
	done
	fail "gave up waiting for: $*"
}

listening() { [[ -n $(ss -Hltn "sport = :$1") ]]; }
idle() { [[ $(sinfo --noheader --format=%t) == idle ]]; }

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
