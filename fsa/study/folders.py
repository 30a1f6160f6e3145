"""Output folders. A run replaces the whole of an earlier one, and no file that fsa did not write."""

import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from fsa.errors import InputError
from fsa.study.files import is_input, move_all, require_not_input, scratch_in
from fsa.study.outputs import MANIFEST, ROWS, Kind, Outputs, digest, outputs_in
from fsa.wording import listing

__all__ = ["Kind", "folder_of", "require_own", "reserved", "staged"]

# These state the verdict. They leave first and arrive last, so they never stand beside another run's tables.
_VERDICT_FILES = ("result.json", "report.pdf")
_RUNS = (Kind.VALIDATION, Kind.SWEEP, Kind.REMEDY, Kind.CHECK, Kind.CONFORMANCE)


def require_own(folder: Path, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Refuse a folder where these files cannot be written, or would replace what is not fsa's."""
    folder = Path(folder)
    with scratch_in(folder):
        _refuse_foreign(outputs_in(folder), names, tuple(inputs))


@contextmanager
def staged(
    folder: Path, kind: Kind, read: Iterable[Path] = (), *, keep: Iterable[Path] = (), add: bool = False
) -> Iterator[Path]:
    """Give an empty folder to write files in, and move them all into `folder` if the block succeeds.

    All of an earlier validation, sweep or summary goes, but for a sweep's saved rows where another sweep
    follows. The reproduction's files stand apart: they displace nothing, and only their like replaces them.

    Args:
        read: the files that the run is about. None is replaced or removed.
        keep: further files to leave as they are, such as a baseline.
        add: these files join those of their kind that the folder has.
    """
    folder, read = Path(folder), list(read)
    inputs = (*read, *keep)
    with scratch_in(folder) as scratch:
        new, old = scratch / "new", scratch / "old"
        new.mkdir()
        old.mkdir()
        yield new
        names = sorted((path.name for path in new.iterdir()), key=lambda name: name in _VERDICT_FILES)
        earlier = outputs_in(folder)
        _refuse_foreign(earlier, names, inputs)
        displaced = {*_RUNS, Kind.SUMMARY} - ({kind} if add else set())
        if kind is Kind.REPRODUCTION or (kind is Kind.SUMMARY and add):
            displaced = set()
        leaving = [folder / name for name in reversed(names) if name in earlier.files]
        leaving += [path for path in _paths(earlier, displaced, inputs, kind) if path not in leaving]
        emptied = sorted({path.parent for path in leaving} - {folder}, reverse=True)

        files = {name: each for name, each in earlier.files.items() if folder / name not in leaving}
        now = Outputs(folder, files | {name: (kind, digest(new / name)) for name in names})
        if kind in _RUNS:
            now.run, now.inputs = kind, read
        elif not displaced:
            now.run, now.inputs = earlier.run, earlier.inputs
        (new / MANIFEST).write_bytes(now.manifest())
        leaving += [folder / MANIFEST] if (folder / MANIFEST).exists() else []
        arriving = [(new / name, folder / name) for name in (MANIFEST, *names)]
        move_all([(path, old / str(at)) for at, path in enumerate(leaving)] + arriving)
        for path in emptied:
            with suppress(OSError):
                path.rmdir()


def folder_of(
    parent: Path,
    name: str,
    kind: Kind,
    inputs: Sequence[Path],
    taken: Collection[Path] = (),
    *,
    exact: bool = True,
) -> Path | None:
    """Of NAME, NAME-2 and so on, the folder that holds an earlier run of this kind on these files.

    Unless `exact`, that run may have read further files.
    """
    present = parent.iterdir() if os.path.isdir(parent) else ()  # noqa: PTH112 (this one never raises)
    for folder in sorted(present, key=lambda path: (len(path.name), path.name)):
        stem, _, number = folder.name.rpartition("-")
        if folder not in taken and (folder.name == name or (stem == name and number.isdecimal())):
            with suppress(InputError, OSError):
                earlier = outputs_in(folder)
                if earlier.run is kind and _same_files(earlier, inputs, exact):
                    return folder
    return None


@contextmanager
def reserved(
    parent: Path, name: str, kind: Kind, inputs: Sequence[Path], taken: Collection[Path] = ()
) -> Iterator[Path]:
    """The default folder: that of an earlier run on these files, or else the first with no run in it.

    It is marked at once, so that a run that starts meanwhile takes another. If nothing comes of the
    block, nothing is left.
    """
    if (folder := folder_of(parent, name, kind, inputs, taken)) is not None:
        yield folder
        return
    made = [path for path in (parent, *parent.parents) if not os.path.lexists(path)]
    folder, number = parent / name, 1
    while folder in taken or (mark := _marked(folder, kind, inputs, made)) is None:
        number += 1
        folder = parent / f"{name}-{number}"
    try:
        yield folder
    finally:
        with suppress(OSError):
            if (folder / MANIFEST).read_bytes() == mark:
                (folder / MANIFEST).unlink()
                for path in made:
                    path.rmdir()


def _marked(folder: Path, kind: Kind, inputs: Sequence[Path], made: list[Path]) -> bytes | None:
    """Write a manifest into a folder that holds no run, and return it."""
    is_new = not os.path.lexists(folder)
    if not is_new and (not folder.is_dir() or os.path.lexists(folder / MANIFEST)):
        return None
    with scratch_in(folder):
        earlier = outputs_in(folder)
        if earlier.run or earlier.files:
            return None
        mark = Outputs(folder, run=kind, inputs=list(inputs)).manifest()
        try:
            with (folder / MANIFEST).open("xb") as file:
                file.write(mark)
        except FileExistsError:
            return None
    made[:0] = [folder] if is_new else []
    return mark


def _same_files(earlier: Outputs, inputs: Sequence[Path], exact: bool) -> bool:
    """A sweep of release 0.1 that was stopped names no files. It resumes, and its rows are safe anyway."""
    if not earlier.inputs:
        return "result.json" not in earlier.files and not (earlier.folder / MANIFEST).exists()
    then, now = set(map(_identity, earlier.inputs)), set(map(_identity, inputs))
    return then == now if exact else then >= now


def _identity(path: Path) -> tuple[str, ...]:
    """A file of an installed package is the same file in every environment."""
    parts = Path(os.path.realpath(path)).parts
    return parts[parts.index("site-packages") :] if "site-packages" in parts else parts


def _refuse_foreign(earlier: Outputs, names: Iterable[str], inputs: Sequence[Path]) -> None:
    foreign = []
    for name in names:
        path = earlier.folder / name
        require_not_input(path, inputs)
        is_rows = name == ROWS and path.is_dir() and not path.is_symlink()
        if os.path.lexists(path) and name not in earlier.files and not is_rows:
            foreign.append(name)
    if foreign:
        them = "it" if len(foreign) == 1 else "them"
        what = (
            f"changed since fsa wrote {them}" if earlier.edited >= {*foreign} else "which fsa did not write"
        )
        raise InputError(
            f"{earlier.folder} holds {listing(foreign)}, {what}, and this run would replace {them}. "
            f"Nothing was changed. Move {them} away, or name another folder with -o."
        )


def _paths(earlier: Outputs, kinds: Collection[Kind], inputs: Sequence[Path], coming: Kind) -> list[Path]:
    """Every file of these kinds that is no input, with the verdict's first."""
    names = [name for name, (kind, _) in earlier.files.items() if kind in kinds]
    paths = [earlier.folder / name for name in sorted(names, key=lambda name: name not in _VERDICT_FILES)]
    if Kind.SWEEP in kinds and coming is not Kind.SWEEP:
        paths += earlier.journals()
    for member in earlier.members() if Kind.SUMMARY in kinds else ():
        if not is_input(member / "result.json", inputs):
            paths += _paths(outputs_in(member), _RUNS, inputs, Kind.VALIDATION)
            paths += [member / MANIFEST] if (member / MANIFEST).exists() else []
    return [path for path in paths if not is_input(path, inputs)]
