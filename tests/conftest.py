import hashlib
import os
import shutil

import pytest
from hypothesis import HealthCheck, settings

from firebreak_ir import InputError
from firebreak_ir.engines.tlc import find_tlc

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """On a user's machine a missing engine is a skip. In CI it is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"A skip fails in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _never_the_users_cache(tmp_path_factory):
    """For fixtures that outlive a test."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FBIR_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def cache_folder(tmp_path_factory, monkeypatch, request):
    """Each test has a cache of its own, which is made when it is first written to."""
    folder = tmp_path_factory.getbasetemp() / "caches" / hashlib.sha256(request.node.nodeid.encode()).hexdigest()[:16]
    monkeypatch.setenv("FBIR_CACHE", str(folder))
    return folder


@pytest.fixture(scope="session")
def tlc():
    try:
        return find_tlc()
    except InputError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def program():
    """`program("escript", "erlang-base")` is the path of a program, or skips with the package to install."""

    def find(name, package):
        return shutil.which(name) or pytest.skip(f"{name} is not on the PATH; install {package}")

    return find
