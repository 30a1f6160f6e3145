"""Fixtures and rules shared by tests/ and validation/."""

import os
from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parent.parent / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The folder of third-party PST and PSS/E cases, which the project does not hold."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the third-party cases are not in ../shared/data")
    return SHARED_DATA


@pytest.fixture(scope="session")
def andes_cases():
    """The folder of cases that the andes package ships."""
    from importlib.util import find_spec

    spec = find_spec("andes")
    if spec is None:
        pytest.skip("needs the andes extra")
    return Path(spec.origin).parent / "cases"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("FSA_FORBID_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipped, which FSA_FORBID_SKIPS forbids: {report.longrepr}"
    return report
