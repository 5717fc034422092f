# shellcheck shell=bash
# The part of slurm.sh and gridengine.sh that knows no scheduler: their arguments, and the commands
# that the jobs run. See voxclust-mpi(1).

usage() {
    cat <<END
usage: ${0##*/} [options] INPUT... OUTDIR

Submits an array job that fits OUTDIR/store in shards, and a job that waits for it and clusters
the store. The job files and their logs go to OUTDIR/jobs. The same command resumes.

  -n N      shards (16)
  -t N      threads for each shard (1)
  -T N      threads for the clustering (1)
  -m GIB    memory for each job, in GiB (2)
  -f TEXT   options for voxclust fit, as a shell would read them
  -c TEXT   options for voxclust cluster, likewise
  -s TEXT   options for the scheduler, such as a queue or a time limit, likewise
END
}

wrong_call() {
    echo "${0##*/}: $1; -h shows the usage" >&2
    exit 2
}

# shellcheck disable=SC2034 # site is for the caller
read_arguments() {
    shards=16 fit_threads=1 cluster_threads=1 memory=2 fit_options='' cluster_options='' site=()
    local letter number input
    while getopts :n:t:T:m:f:c:s:h letter; do
        case $letter in
        n) shards=$OPTARG ;;
        t) fit_threads=$OPTARG ;;
        T) cluster_threads=$OPTARG ;;
        m) memory=$OPTARG ;;
        f) fit_options+=" $OPTARG" ;;
        c) cluster_options+=" $OPTARG" ;;
        s) eval "site+=($OPTARG)" ;;
        h) usage && exit ;;
        :) wrong_call "-$OPTARG needs a value" ;;
        *) if [ "$1" = --help ]; then usage && exit; else wrong_call "unknown option"; fi ;;
        esac
    done
    shift $((OPTIND - 1))
    for number in "$shards" "$fit_threads" "$cluster_threads" "$memory"; do
        [[ $number =~ ^[1-9][0-9]*$ ]] || wrong_call "'$number' is not a whole number above 0"
    done
    for input; do
        [[ $input != -?* ]] || wrong_call "options come first"
    done
    [ $# -ge 2 ] || wrong_call "give an input and an output folder"
    inputs=("${@:1:$#-1}")
    outdir=${!#}
    for input in "${inputs[@]}"; do
        [ "$input" != - ] || wrong_call "a pipe cannot be sharded"
        [ -e "$input" ] || wrong_call "there is no file '$input'"
    done
    program=$(command -v voxclust) || wrong_call "voxclust is not on the PATH"
    program=$(realpath -s "$program")
    jobs=$outdir/jobs
    mkdir -p "$jobs"
}

# The argument names the variable in which the scheduler gives a task its number.
fit_command() {
    printf 'exec %q fit --shard "$%s/%s" --threads %s --memory %sG%s' \
        "$program" "$1" "$shards" "$fit_threads" "$memory" "$fit_options"
    printf ' %q' "${inputs[@]}" "$outdir/store"
}

cluster_command() {
    printf 'exec %q cluster --threads %s --memory %sG%s %q %q' \
        "$program" "$cluster_threads" "$memory" "$cluster_options" "$outdir/store" "$outdir"
}

announce() {
    echo "fit:        job $1, in $shards shards"
    echo "cluster:    job $2"
    echo "logs:       $jobs"
}
