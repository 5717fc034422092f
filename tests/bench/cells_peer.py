"""CaImAn's CNMF on one TIFF file, as its demos run it: fit in patches, refit, and evaluate.

    PREFIX/bin/python cells_peer.py MOVIE SETTINGS.json PROCESSES OUT.npz

It runs in CaImAn's own environment. OUT.npz holds the footprints as a sparse matrix of voxels in C
order by components, which of them were accepted, and their traces. The time that it prints leaves
out Python's start and its imports."""

import os
import sys
import time
from pathlib import Path

os.environ.update(CAIMAN_DATA=f"{sys.prefix}/share/caiman", CAIMAN_TEMP=os.getcwd(),
                  MKL_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", KERAS_BACKEND="torch")

import caiman  # noqa: E402
import numpy as np  # noqa: E402
from caiman.source_extraction.cnmf import cnmf, params  # noqa: E402


def main(movie, settings, processes, out):
    started = time.monotonic()
    options = params.CNMFParams(params_from_file=settings)
    options.change_params({"data": {"fnames": [movie]}})
    _, pool, processes = caiman.cluster.setup_cluster(n_processes=int(processes),
                                                      ignore_preexisting=True)
    copy = caiman.save_memmap([movie], base_name="copy", order="C",
                              is_3D=len(options.init["gSig"]) == 3)
    voxels, shape, n_frames = caiman.load_memmap(copy)
    frames = np.reshape(voxels.T, [n_frames, *shape], order="F")
    if len(shape) == 3:
        options.set("spatial", {"se": np.ones((1, 3, 3), np.uint8)})  # its demo has z last

    first = cnmf.CNMF(processes, params=options, dview=pool)
    first.fit(frames)
    second = first.refit(frames, dview=pool)
    found = second.estimates
    found.evaluate_components(frames, options, dview=pool)
    caiman.stop_server(dview=pool)
    Path(copy).unlink()

    c_order = np.arange(np.prod(shape)).reshape(shape, order="F").ravel()
    footprints = found.A.tocsr()[c_order].tocsc()
    np.savez(out, data=footprints.data, indices=footprints.indices, indptr=footprints.indptr,
             shape=shape, accepted=found.idx_components, traces=found.C + found.YrA)
    print("\nseconds:", time.monotonic() - started)


if __name__ == "__main__":
    main(*sys.argv[1:])
