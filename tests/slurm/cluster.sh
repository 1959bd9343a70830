# A real one-node SLURM on loopback, with all its state under one folder. Source this as root, in a network
# namespace of its own, then call start_cluster FOLDER and stop_cluster FOLDER.

# wait_for SECONDS COMMAND...
wait_for() {
    local deadline=$((SECONDS + $1))
    shift
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || { echo "gave up waiting for: $*" >&2; return 1; }
        sleep 0.5
    done
}

node_is_idle() { [[ $(sinfo --noheader --format %t) == idle ]]; }
is_gone() { ! ps -o stat= -p "$1" | grep -qv Z; }

start_cluster() {
    local home=$1
    mkdir -p "$home"/{bin,cgroup,spool,state}
    ip link set lo up
    ip address add 127.0.0.2/8 dev lo  # names do not resolve while 127.0.0.1 is the only address

    export SLURM_CONF=$home/slurm.conf
    cat >"$SLURM_CONF" <<END
ClusterName=queuecast
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$home/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
MinJobAge=43200
# A busy machine must not fail the test, so time limits are recorded and not enforced.
OverTimeLimit=UNLIMITED
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
SlurmctldLogFile=$home/slurmctld.log
SlurmdLogFile=$home/slurmd.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=${CPUS:-2} RealMemory=16000
PartitionName=main Nodes=localhost Default=YES State=UP
END
    printf '%s\n' CgroupPlugin=cgroup/v1 CgroupAutomount=no "CgroupMountpoint=$home/cgroup" >"$home/cgroup.conf"

    # The executor drops SLURM_CONF inside jobs. This wrapper also fails one job when the file `fail` exists.
    cat >"$home/bin/srun" <<END
#!/bin/sh
rm '$home/fail' 2>/dev/null && exit 1
SLURM_CONF='$SLURM_CONF' exec '$(command -v srun)' "\$@"
END
    chmod +x "$home/bin/srun"
    export PATH=$home/bin:$PATH

    mungekey --create --keyfile "$home/munge.key"
    munged --force --key-file "$home/munge.key" --socket "$home/munge.socket" --pid-file "$home/munged.pid" \
        --log-file "$home/munged.log" --seed-file "$home/munged.seed" 2>"$home/munged.err"
    slurmctld
    slurmd -N localhost
    wait_for 60 node_is_idle
}

stop_cluster() {
    local home=$1 daemon pid
    [[ -f $home/slurmctld.pid ]] && timeout 10 scancel --partition main
    for daemon in slurmd slurmctld munged; do
        pid=$(cat "$home/$daemon.pid" 2>/dev/null) || continue
        kill "$pid" && { wait_for 20 is_gone "$pid" || kill -KILL "$pid"; }
    done
}
