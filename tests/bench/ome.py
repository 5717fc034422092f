"""`fit` from OME-Zarr against zarr-python 3, which only reads it, on the same cores.

zarr is installed from conda-forge into BENCH_ZARR, unless it is there. That needs micromamba.
BENCH_SHAPE takes another shape, and arguments name some of the forms in zarr_peer.py."""

import os
import shlex
import shutil
import sys
from pathlib import Path

from harness import BUILD, HERE, conda, fastest, race, run, sh, target, warm

ZARR = Path(os.environ.get("BENCH_ZARR", BUILD / "zarr")).resolve()
PEER = shlex.join([str(ZARR / "bin" / "python"), "-B", str(HERE / "zarr_peer.py")])
SHAPE = os.environ.get("BENCH_SHAPE", "2400,2,512,512")


def main():
    sh(f"voxclust simulate --quiet --shape {SHAPE} - > in.raw")
    for form in sys.argv[1:] or sh(f"{PEER} forms").split():
        sh(f"{PEER} write {form} in.raw {SHAPE}")
        print(f"\n{form}: {sh(f'du -sh {form}').split()[0]} for {sh('du -h in.raw').split()[0]}")
        scripts = {f"zarr, {n} frames at a time": f"{PEER} read {form} {n}" for n in (32, 128)}
        results = race({"fit": f"voxclust fit --quiet {form} out", **scripts},
                       before=lambda: warm(form))
        target(f"times as fast as zarr reads {form}",
               fastest(results, "zarr").seconds / results["fit"].seconds, least=2)
        shutil.rmtree(form)


conda(ZARR, "zarr>=3")
run(main)
