#!/bin/bash
# Runs voxclust on a Slurm cluster: an array job for the fit, then a job for the clustering.
# shellcheck disable=SC1091,SC2154 # the variables come from common.sh
set -euo pipefail
. "$(dirname "$(realpath "$0")")/common.sh"
read_arguments "$@"

cat >"$jobs/fit.sh" <<END
#!/bin/bash
#SBATCH --job-name=voxclust-fit
#SBATCH --array=1-$shards
#SBATCH --cpus-per-task=$fit_threads
#SBATCH --mem=${memory}G
cd $(printf %q "$PWD") || exit
$(fit_command SLURM_ARRAY_TASK_ID)
END

cat >"$jobs/cluster.sh" <<END
#!/bin/bash
#SBATCH --job-name=voxclust-cluster
#SBATCH --cpus-per-task=$cluster_threads
#SBATCH --mem=${memory}G
cd $(printf %q "$PWD") || exit
$(cluster_command)
END

submit() {
    (cd "$jobs" && sbatch --parsable "${site[@]}" "$@") | cut -d ';' -f 1
}

# With afterok, a failed shard would leave the second job pending for ever. With afterany it runs,
# and its log names the shards that are missing.
fit=$(submit --output='fit.%A.%a.log' fit.sh)
cluster=$(submit --output='cluster.%j.log' --dependency="afterany:$fit" cluster.sh)
announce "$fit" "$cluster"
