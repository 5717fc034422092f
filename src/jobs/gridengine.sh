#!/bin/bash
# Runs voxclust on a Grid Engine cluster: an array job for the fit, then a job for the clustering.
# VOXCLUST_PE names the site's parallel environment for threads on one machine (smp).
# shellcheck disable=SC1091,SC2154 # the variables come from common.sh
set -euo pipefail
. "$(dirname "$(realpath "$0")")/common.sh"
read_arguments "$@"

# What both jobs begin with, given a name and a number of threads. h_vmem is left alone, since it
# limits address space and not memory. mem_free is counted once for each slot.
preamble() {
    echo '#!/bin/bash'
    echo '#$ -S /bin/bash -cwd -V -j y'
    echo "#\$ -N $1"
    echo "#\$ -l mem_free=$(((memory * 1024 + $2 - 1) / $2))M"
    [ "$2" = 1 ] || echo "#\$ -pe ${VOXCLUST_PE:-smp} $2"
}

cat >"$jobs/fit.sh" <<END
$(preamble voxclust-fit "$fit_threads")
#\$ -t 1-$shards
cd $(printf %q "$PWD") || exit
$(fit_command SGE_TASK_ID)
END

cat >"$jobs/cluster.sh" <<END
$(preamble voxclust-cluster "$cluster_threads")
cd $(printf %q "$PWD") || exit
$(cluster_command)
END

submit() {
    (cd "$jobs" && qsub -terse "${site[@]}" "$@") | cut -d . -f 1
}

# The second job runs however the first ends. If shards are missing, its log names them.
fit=$(submit -o "fit.\$JOB_ID.\$TASK_ID.log" fit.sh)
cluster=$(submit -o "cluster.\$JOB_ID.log" -hold_jid "$fit" cluster.sh)
announce "$fit" "$cluster"
