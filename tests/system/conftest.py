import os

import pytest

pytest.register_assert_rewrite("support", "sharing")

from support import BUILD  # noqa: E402

os.environ["PATH"] = f"{BUILD}{os.pathsep}{os.environ['PATH']}"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
