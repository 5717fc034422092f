"""The same jobs, as a skilled user would do them with other tools. Each prints its own time, which
leaves out Python's start and its imports."""

import sys
import time

import numpy as np


def numpy(path, d, tile):
    """Stage 1: one sgemm for each tile of voxels, from a memory map into a file."""
    import h5py
    from scipy.interpolate import BSpline
    start, d, tile = time.perf_counter(), int(d), int(tile)
    with h5py.File(path, "r") as file:
        image = file["minc-2.0/image/0/image"]
        frames = np.memmap(path, image.dtype, "r", image.id.get_offset(), image.shape)
    frames = frames.reshape(len(frames), -1)
    t = np.linspace(0, 1, len(frames))
    design = BSpline.design_matrix(t, np.r_[0, 0, 0, np.linspace(0, 1, d - 2), 1, 1, 1], 3)
    solver, slope = np.linalg.pinv(design.toarray()), t - t.mean()
    solver = (solver - np.outer(solver @ slope, slope) / (slope @ slope)).astype("f4")
    floats = np.empty((len(frames), tile), "f4")
    with open("coefficients.raw", "wb") as out:
        for at in range(0, frames.shape[1], tile):
            samples = frames[:, at:at + tile]
            np.copyto(floats[:, :samples.shape[1]], samples)
            (floats[:, :samples.shape[1]].T @ solver.T).tofile(out)
    return start


if __name__ == "__main__":
    begun = globals()[sys.argv[1]](*sys.argv[2:])
    print("seconds:", time.perf_counter() - begun)
