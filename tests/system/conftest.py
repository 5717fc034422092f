import gc
import os
import signal
from collections import Counter
from unittest import mock

import pytest

# Loading the tests makes a great many objects, and little garbage.
gc.set_threshold(100_000)

# A shell's background jobs ignore Ctrl-C, and the programs under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

pytest.register_assert_rewrite("support", "sharing", "pages")

# NumPy's own pool of threads would only spin against the other workers. It reads this as it is
# loaded; the programs under test get the environment as it was.
with mock.patch.dict(os.environ, OPENBLAS_NUM_THREADS="1"):
    from support import BUILD, SANITIZED, THOROUGH, heavy

os.environ["PATH"] = f"{BUILD}{os.pathsep}{os.environ['PATH']}"


def pytest_collection_modifyitems(items):
    """Of a test's cases, only every sixth is light enough for the sanitizers in CI."""
    seen = Counter()
    for item in items:
        if seen[item.function] % 6:
            item.add_marker(heavy)
        seen[item.function] += 1


@pytest.fixture(scope="session")
def browser():
    """None under the sanitizers in CI, which see a page written but not what a browser does."""
    if SANITIZED and not THOROUGH:
        yield None
        return
    from pages import start_browser  # Selenium takes a while to load
    with start_browser() as driver:
        yield driver


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
