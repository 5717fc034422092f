import os
from unittest import mock

import pytest

pytest.register_assert_rewrite("support", "sharing")

# NumPy's own pool of threads would only spin against the other workers. It reads this as it is
# loaded; the programs under test get the environment as it was.
with mock.patch.dict(os.environ, OPENBLAS_NUM_THREADS="1"):
    from support import BUILD

os.environ["PATH"] = f"{BUILD}{os.pathsep}{os.environ['PATH']}"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
