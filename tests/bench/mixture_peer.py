"""Times the second EM step of scikit-learn's GaussianMixture on ROWS.npy, from the centres in
MODEL.json."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from sklearn.mixture import GaussianMixture

starts = []


class Timed(GaussianMixture):
    def _e_step(self, x):
        starts.append(time.perf_counter())
        if len(starts) == 3:
            print("seconds:", starts[2] - starts[1])
            sys.exit()
        return super()._e_step(x)


rows = np.load(sys.argv[1])
centres = np.array(json.loads(Path(sys.argv[2]).read_text())["centres"], rows.dtype)
k, d = centres.shape
variance = rows[::100].var(axis=0).min()
# Detrending leaves a null direction, which needs more than the usual regularisation.
Timed(k, tol=0, reg_covar=1e-3 * variance, init_params="random_from_data", means_init=centres,
      weights_init=np.full(k, 1 / k), precisions_init=[np.eye(d) / variance] * k).fit(rows)
