"""One reader per file format, and the choice between them: by content first, then by name.

Readers are imported as they are needed, to keep the start of `fsa assess` short.
"""

import json
import re
from pathlib import Path

from fsa.errors import InputError
from fsa.readers.case import Case, Notes
from fsa.readers.decoding import decode, read_bytes, require_size
from fsa.readers.matlab import Script, from_variables, run_script
from fsa.readers.matpower import is_matpower, read_matpower

_BINARY = (".npy", ".npz", ".mat", ".xlsx", ".xlsm", ".pwb", ".zip", ".sav")
_MATLAB = re.compile(r"^[ \t]*(?:\w+\.)?bus[ \t]*=[ \t]*(?:\[|\.\.\.)", re.MULTILINE | re.IGNORECASE)
_DYNAMICS = re.compile(
    r"""^[ \t]*\d+[ \t,]+['"](?:GEN|REG|TGOV|GGOV)\w+ *['"]""", re.MULTILINE | re.IGNORECASE
)
_PSLF_DYNAMICS = re.compile(r"""^[ \t]*gen[a-z]{3}\w*[ \t]+\d+[ \t]+".*:""", re.MULTILINE | re.IGNORECASE)
_RAW_BUS = re.compile(
    r"""^[ \t]*\d+(?:[ \t,;]+|(?:[ \t,;]+[-+.\d]+){8}[ \t,;]+)['"]|^[ \t]*0[ \t]*/""", re.MULTILINE
)
_NUMBER_ROW = re.compile(r"\d[.\s,;\"]*$")


def case_files(path: Path) -> list[Path]:
    """The file itself, or the files of a case that is a folder, as those of PyPSA and CGMES are."""
    if not path.is_dir():
        return [path]
    files = sorted(
        each for each in path.glob("*") if each.suffix.lower() in (".csv", ".xml") and each.is_file()
    )
    if not files:
        raise InputError(f"{path} is a folder without a PyPSA or CGMES case. Give the path of a case file.")
    require_size(path, sum(each.stat().st_size for each in files))
    return files


def read_case(path: Path, notes: Notes) -> Case:
    if (path / "buses.csv").is_file():
        from fsa.readers.pypsa import read_pypsa

        return read_pypsa(path, notes)
    if path.is_dir():
        from fsa.readers.exchange import read_exchange

        return read_exchange(path, path, notes)
    data = read_bytes(path)
    if data.startswith((b"\x93NUMPY", b"MATLAB ")) or path.suffix.lower() in _BINARY:
        return _read_binary(data, path, notes)
    text = decode(data, path)[0]
    if not text.strip():
        raise InputError(f"{path} is empty. Give a power-flow case or a Laplacian.")
    if _MATLAB.search(text):
        return _read_matlab(run_script(text, path), notes)
    return _read_other_text(text, path, notes)


def _read_binary(data: bytes, path: Path, notes: Notes) -> Case:
    from fsa.readers import laplacian
    from fsa.readers.cells import read_sheets
    from fsa.readers.exchange import read_exchange

    suffix = path.suffix.lower()
    if data.startswith(b"\x93NUMPY") or suffix == ".npy":
        return laplacian.from_npy(data, path, notes)
    if data.startswith(b"MATLAB") or suffix == ".mat":
        variables = laplacian.mat_variables(data, path)
        script = from_variables(variables, path)
        if is_matpower(script) or script.find("bus"):
            return _read_matlab(script, notes)
        return laplacian.from_variables(variables, path, notes)
    if suffix in (".xlsx", ".xlsm"):
        sheets = {name: rows for name, rows in read_sheets(data, path).items() if rows}
        if "Bus" in sheets and len(sheets) > 1:
            from fsa.readers import andes, andes_tables

            return andes.read_andes(andes_tables.from_sheets(sheets, path), path, notes)
        if len(sheets) != 1:
            raise InputError(
                f"{path} has {len(sheets)} sheets with data. As a case, a workbook holds one Laplacian, or "
                "an ANDES case with its sheet Bus."
            )
        return laplacian.from_rows(sheets.popitem()[1], None, path, notes)
    if suffix == ".npz":
        raise InputError(f"{path} is no case. fsa.load_model reads the .npz files of `fsa export`.")
    if suffix == ".sav":
        raise InputError(f"{path} is a binary saved case. Export it from its program as a RAW or EPC file.")
    return read_exchange(data, path, notes)


def _read_other_text(text: str, path: Path, notes: Notes) -> Case:
    from fsa.readers import laplacian
    from fsa.readers.exchange import read_exchange
    from fsa.readers.raw import read_raw
    from fsa.readers.raw_text import find_header, split_raw

    head, suffix = text[:100_000], path.suffix.lower()
    if suffix in (".json", ".rawx") or head.lstrip().startswith("{"):
        return _read_json(text, path, notes)
    if find_header(head.split("\n")) is not None and _RAW_BUS.search(head):
        return read_raw(split_raw(text, path, notes), notes)
    if suffix == ".dyd" or _PSLF_DYNAMICS.search(head):
        raise InputError(
            f"{path} holds PSLF dynamics (.dyd), not a case. Give the EPC or RAW file, and the dynamics as a "
            "PSS/E DYR file with `dyr` (--dyr) or as a table with `units` (--units)."
        )
    if suffix == ".dyr" or _DYNAMICS.search(head):
        raise InputError(
            f"{path} holds dynamics, not a case. Give the RAW file first, and this with `dyr` (--dyr)."
        )
    if suffix == ".m":
        return _read_matlab(run_script(text, path), notes)
    if suffix == ".raw":
        return read_raw(split_raw(text, path, notes), notes)
    if suffix in (".csv", ".tsv") or (
        suffix in (".txt", ".dat", "") and _NUMBER_ROW.search(text.rstrip()[-50:]) and "BUS DATA" not in head
    ):
        return laplacian.from_text(text, path, notes)
    return read_exchange(text, path, notes)


def _read_json(text: str, path: Path, notes: Notes) -> Case:
    from fsa.readers.exchange import read_exchange
    from fsa.readers.pandapower import read_pandapower
    from fsa.readers.raw import read_raw
    from fsa.readers.rawx import split_rawx

    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid JSON: {error}. Correct the file, or export it again."
        ) from None
    if isinstance(document, dict):
        if document.get("_class") == "pandapowerNet" or {"bus", "ext_grid", "trafo"} <= set(document):
            return read_pandapower(document, path, notes)
        if isinstance(document.get("Bus"), list):
            from fsa.readers import andes, andes_tables

            return andes.read_andes(andes_tables.from_json(document, path), path, notes)
        if isinstance(network := document.get("network"), dict) and {"caseid", "bus"} & set(network):
            return read_raw(split_rawx(network, path), notes)
    return read_exchange(text, path, notes)


def _read_matlab(script: Script, notes: Notes) -> Case:
    if not (is_matpower(script) or script.find("bus")):
        raise InputError(
            f"{script.path} defines neither mpc.bus (MATPOWER) nor bus (Power System Toolbox). Check the "
            "file."
        )
    if is_matpower(script):
        return read_matpower(script, notes)
    from fsa.readers.pst import read_pst

    return read_pst(script, notes)
