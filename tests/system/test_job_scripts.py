"""The job scripts, with a stand-in for the scheduler. tests/schedulers tries the real ones."""

import os
import re
import shutil
from pathlib import Path

import pytest

import sharing
from sharing import assert_same_results, chunks
from support import SOURCE, call, tool

alone = sharing.alone

# Notes its arguments, and runs the job at once: every task of an array, from the last.
SCHEDULER = r"""#!/bin/bash -e
printf '%s|' "$@" >>"$HOME/submitted" && echo >>"$HOME/submitted"
tasks=$(sed -En 's/^#(SBATCH --array=|\$ -t )1-//p' "${!#}")
for task in $(seq "${tasks:-1}" -1 1); do
    env TASK_VARIABLE="$task" bash "${!#}" >/dev/null
done
echo "$(wc -l <"$HOME/submitted")00ID_TAIL"
"""


@pytest.mark.parametrize("script, client, variable, tail, dependency", [
    ("slurm.sh", "sbatch", "SLURM_ARRAY_TASK_ID", ";site", "|--dependency=afterany:100|"),
    ("gridengine.sh", "qsub", "SGE_TASK_ID", ".1-7:1", "|-hold_jid|100|")])
def test_the_jobs_give_what_one_process_does(alone, script, client, variable, tail, dependency):
    Path(client).write_text(SCHEDULER.replace("TASK_VARIABLE", variable).replace("ID_TAIL", tail))
    os.chmod(client, 0o755)
    recording, outdir = "the fish's $brain.mnc", "day 1/out"
    shutil.copy2(alone / "brain.mnc", recording)
    result = tool(SOURCE / "src/jobs" / script, "-n", 7, "-s", "-A 'our lab'",
                  "-f", " ".join(map(str, sharing.FIT)), "-c", " ".join(map(str, sharing.CLUSTER)),
                  recording, outdir,
                  env={**os.environ, "HOME": os.getcwd(),
                       "PATH": f"{os.getcwd()}:{os.environ['PATH']}"})
    assert "job 100, in 7 shards" in result.stdout and "job 200" in result.stdout
    fit, cluster = Path("submitted").read_text().splitlines()
    assert "|-A|our lab|" in fit and "|-A|our lab|" in cluster and dependency in cluster
    assert chunks(f"{outdir}/store") == chunks(alone / "out/store")
    assert_same_results(outdir, alone / "out")


def job_files(script, client, *options):
    """The two jobs as they would be submitted."""
    Path(client).write_text("#!/bin/sh\necho 1\n")
    os.chmod(client, 0o755)
    Path("in.mnc").touch()
    tool(SOURCE / "src/jobs" / script, *options, "in.mnc", "out",
         env={**os.environ, "PATH": f"{os.getcwd()}:{os.environ['PATH']}"})
    return [Path(f"out/jobs/{job}.sh").read_text() for job in ("fit", "cluster")]


@pytest.mark.parametrize("cores, mebibytes", [((1, 4), (8192, 2048)), ((3, 7), (2731, 1171))])
def test_grid_engine_is_asked_for_the_memory_of_one_slot(cores, mebibytes):
    jobs = job_files("gridengine.sh", "qsub", "-m", 8, "-t", cores[0], "-T", cores[1])
    for job, slots, each in zip(jobs, cores, mebibytes):
        assert re.findall(r"mem_free=(\S+)", job) == [f"{each}M"]
        assert re.findall(r"-pe smp (\d+)", job) == [str(slots)] * (slots > 1)
        assert f"--threads {slots} --memory 8G" in job


def test_slurm_is_asked_for_the_memory_of_the_whole_task():
    for job, cores in zip(job_files("slurm.sh", "sbatch", "-m", 8, "-t", 3, "-T", 7), (3, 7)):
        assert re.findall(r"#SBATCH (--mem\S*)", job) == ["--mem=8G"]
        assert f"--cpus-per-task={cores}\n" in job and f"--threads {cores} --memory 8G" in job


@pytest.mark.parametrize("words, text", [
    ("out", "give an input"), ("-n 0 in out", "'0' is not"), ("-m 2G in out", "'2G' is not"),
    ("- out", "a pipe cannot be sharded"), ("missing.mnc out", "no file 'missing.mnc'"),
    ("--basis 9 in out", "unknown option"), ("in out -n 3", "options come first")])
def test_a_wrong_call_submits_nothing(words, text):
    result = call(SOURCE / "src/jobs/slurm.sh", *words.split())
    assert result.returncode == 2 and text in result.stderr
    assert os.listdir() == []
