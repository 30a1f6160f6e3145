import pytest

import fsa
from tests.grid import files


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def load_raw(write):
    def load(raw=None, dyr=files.DYR, **options):
        return fsa.load_model(write("case.raw", raw or files.raw()), dyr=write("case.dyr", dyr), **options)

    return load


@pytest.fixture
def load_m(write):
    def load(case=None, table=files.TABLE, **options):
        units = write("units.csv", table) if isinstance(table, str | bytes) else table
        return fsa.load_model(
            write("case.m", case or files.matpower()), **{"units": units, "f0": 60, **options}
        )

    return load


@pytest.fixture
def clean(load_m):
    return load_m()
