"""Starts MPI jobs that stay on this machine: for the tests, and for tests/bench/ranks.py."""

import functools
import subprocess

# mpirun listens on every interface whatever it is told, so where the system allows it a job gets
# a network of its own, with nothing but the loopback.
PRIVATE_NETWORK = ["unshare", "--map-root-user", "--net",
                   "sh", "-c", 'PATH=$PATH:/sbin ip link set lo up && exec "$@"', "-"]

LOCAL_ONLY = {"plm": "isolated", "ras": "^slurm,gridengine", "pml": "ob1", "btl": "self,vader",
              "btl_vader_single_copy_mechanism": "none", "oob_tcp_if_include": "lo"}


@functools.cache
def confinement():
    allowed = subprocess.run([*PRIVATE_NETWORK, "true"], capture_output=True).returncode == 0
    return PRIVATE_NETWORK if allowed else []


def mpirun(**parameters):
    """The words that come before -n. The arguments add to Open MPI's parameters."""
    words = [*confinement(), "mpirun", "--allow-run-as-root", "--oversubscribe", "--quiet"]
    for name, value in {**LOCAL_ONLY, **parameters}.items():
        words += ["--mca", name, value]
    return words
