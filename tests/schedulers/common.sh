# shellcheck shell=bash
# What the two trials share. Each starts a real scheduler of one node, runs the job script with one
# task killed, runs it again, and compares the outcome with that of one process.
#
# A trial needs root. It runs in namespaces of its own, where the only network interface is the
# loopback, and whose processes all end when it does. Its files lie in one temporary folder.
#
# A trial defines kill_task JOB TASK and queue_is_empty.

source_folder=$(realpath "$(dirname "$0")/../..")
build=$(realpath "${VOXCLUST_BUILD:-$source_folder/build}")
node=node1

fail() {
    echo "${0##*/}: $*" >&2
    tail -n 15 ./*.log spool/*/messages spool/*/*/messages out/jobs/*.log >&2 2>/dev/null || true
    exit 1
}

# Debian starts a package's daemons as it installs them, unless this file says no.
install_packages() {
    local policy=/usr/sbin/policy-rc.d
    (
        if [ ! -e $policy ]; then
            trap 'rm $policy' EXIT
            printf '#!/bin/sh\nexit 101\n' >$policy
            chmod +x $policy
        fi
        "$source_folder/quickstart" packages "$@"
    )
}

# Installs the named packages, and starts the script again inside the namespaces.
enter() {
    if [ -z "${VOXCLUST_TRIAL:-}" ]; then
        [ "$(id -u)" = 0 ] || fail "this needs root"
        [ -x "$build/voxclust" ] || fail "build voxclust first"
        install_packages iproute2 minc-tools strace "$@"
        work=$(mktemp -d)
        trap 'rm -rf "$work"' EXIT
        chmod 755 "$work"
        VOXCLUST_TRIAL=$work unshare --net --uts --ipc --pid --mount-proc --kill-child "$0"
        exit
    fi
    work=$VOXCLUST_TRIAL
    cd "$work" || exit
    trap 'fail "this failed: $BASH_COMMAND"' ERR
    ip link set lo up
    ip address add 127.0.0.2/8 dev lo # getaddrinfo takes 127.0.0.1 alone for no network at all
    [ "$(ip -brief link show up | cut -d ' ' -f 1)" = lo ] || fail "the network is not private"
    hostname $node
    echo "127.0.0.1 $node localhost" >hosts
    echo "hosts: files" | cat - <(grep -v ^hosts: /etc/nsswitch.conf) >nsswitch.conf
    mount --bind hosts /etc/hosts
    mount --bind nsswitch.conf /etc/nsswitch.conf
}

# await WHAT COMMAND...
await() {
    local deadline=$((SECONDS + 120))
    until "${@:2}" >/dev/null 2>&1; do
        [ $SECONDS -lt $deadline ] || fail "gave up waiting for $1"
        sleep 0.3
    done
}

# Puts a voxclust on the PATH that freezes shard 2 part way through, the first time only, so that
# the scheduler's kill always finds it at work.
plant_stall() {
    mkdir bin
    cat >bin/voxclust <<END
#!/bin/sh
if [ "\$3" = 2/3 ] && [ ! -e "$work/stalled" ]; then
    exec strace -f -o "$work/stalled" -e trace=renameat -e inject=renameat:delay_enter=600s:when=20 \\
        "$build/voxclust" "\$@"
fi
exec "$build/voxclust" "\$@"
END
    chmod +x bin/voxclust
    PATH=$work/bin:$PATH
}

# The argument is the job script.
trial() {
    local submit=("$source_folder/src/jobs/$1" -n 3 -T 2 -m 1 -f '--basis 12' -c '-k 2:9'
        "a brain.mnc" out)
    plant_stall
    voxclust simulate --quiet --shape 60,24,96,96 "a brain.mnc"
    voxclust run --quiet --basis 12 -k 2:9 "a brain.mnc" alone

    "${submit[@]}" | tee submitted
    await "shard 2 to start" grep -q seals/19 stalled
    kill_task "$(sed -n 's/^fit: *job \([0-9]*\).*/\1/p' submitted)" 2
    await "the first jobs to end" queue_is_empty
    grep 'shard for 2/3$' out/jobs/cluster.*.log || fail "the missing shard was not named"
    [ ! -e out/labels.mnc ] || fail "an unfinished store was clustered"

    rm out/jobs/*.log
    "${submit[@]}"
    await "the second jobs to end" queue_is_empty
    grep '^chunks:' out/jobs/fit.*.log
    grep -Eq '^chunks: +([1-9]|1[0-7]) of 54' out/jobs/fit.*.2.log ||
        fail "shard 2 did not resume its 18 chunks"
    diff -r -x '.zattrs' -x '*.partial' alone/store out/store || fail "the stores differ"
    cmp alone/curves.csv out/curves.csv || fail "the curves differ"
    mincextract -double alone/labels.mnc >labels
    mincextract -double out/labels.mnc | cmp - labels || fail "the labels differ"
    echo "${0##*/}: passed: the store and the labels are those of one process"
}
