"""All that decides what a run computes: the arguments, the templates and the files that go with them."""

from __future__ import annotations

import functools
import hashlib
import json
import os
import re
import shlex
import shutil
import stat
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import attrs

from varimech.errors import InputError, located
from varimech.models.command.template import Template

#: An argument with one of these endings is a script, and counts among the files without being listed.
_SCRIPTS = (".py", ".sh", ".bash", ".m", ".jl", ".r", ".pl", ".tcl", ".lua", ".edp", ".bat", ".cmd", ".ps1")
#: So is the file that follows one of these, whatever its name.
_INTERPRETER = re.compile(
    r"(?:(?:ba|da|z|k|t?c)?sh|python[0-9.]*|perl|ruby|node|julia|octave|Rscript|tclsh|lua)(?:\.exe)?"
)


class Source(NamedTuple):
    """A file as it was when the model was made."""

    path: Path
    digest: str
    stamp: tuple[int, int]

    @classmethod
    def of(cls, path: Path) -> Source:
        try:
            stamp = _stamp(path)
            with open(path, "rb") as file:
                return cls(path, hashlib.file_digest(file, "sha256").hexdigest(), stamp)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", error)
            raise InputError(f"cannot read {path} ({reason}); a path is relative to the study file") from None

    def check_unchanged(self) -> None:
        """Otherwise the cache would answer for the old file, or keep the new one's answers under the old key."""
        same = os.path.exists(self.path) and _stamp(self.path) == self.stamp
        if not same and Source.of(self.path).digest != self.digest:
            raise InputError(f"{self.path} has changed since the study was loaded; load the study again")


@attrs.frozen(kw_only=True)
class Deck:
    arguments: tuple[Template, ...]
    #: These two are by name in a run's folder.
    templates: Mapping[str, Template]
    copies: Mapping[str, Path]
    environment: Mapping[str, str]
    #: The program, if it is given by a path from the study's folder.
    program: Path | None
    #: By position, the scripts that are found from the study's folder and run where they lie.
    relocated: Mapping[int, Path]
    #: By argument, the files that are used where they lie. Their digests stand beside a run's key, not in it.
    in_place: Mapping[str, Path]
    sources: tuple[Source, ...]
    fingerprint: str
    #: Among the files: links that lead nowhere or round in a circle, and folders that cannot be read.
    left_out: tuple[Path, ...]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for each in (*self.templates.values(), *self.arguments) for name in each.names))

    def key(self, inputs: Mapping[str, float]) -> str:
        """A run's name in the cache. It holds no folder, so a study can be moved together with its cache."""
        for source in self.sources:
            source.check_unchanged()
        return _digest([self.fingerprint, {name: value.hex() for name, value in inputs.items()}])

    def digests(self) -> dict[str, str]:
        """The present digest of each file in place. One that is not there, as on another machine, is left out."""
        found = {}
        for argument, path in self.in_place.items():
            with suppress(OSError, ValueError, InputError):
                found[argument] = _file_digest(path, _stamp(path), path.stat().st_ctime_ns)
        return found

    def is_program(self, argument: str) -> bool:
        """Whether a file in place is surely read by a run, and never written."""
        return any(source.path == self.in_place[argument] for source in self.sources)

    def lay_out(self, folder: Path, inputs: Mapping[str, float]) -> list[str]:
        """Make a run's folder afresh, and return the arguments to run in it."""
        if folder.exists():
            shutil.rmtree(folder)
        folder.mkdir()
        for name in (*self.copies, *self.templates):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, path in self.copies.items():
            shutil.copy(path, folder / name)
        for name, template in self.templates.items():
            (folder / name).write_bytes(template.fill(inputs).encode("utf-8", "surrogateescape"))
        arguments = [each.fill(inputs) for each in self.arguments]
        for position, path in self.relocated.items():
            if not (folder / arguments[position]).exists():
                arguments[position] = str(path)
        return arguments if self.program is None else [str(self.program), *arguments[1:]]


def read_deck(
    run: Sequence[str],
    templates: Sequence[str],
    files: Sequence[str],
    environment: Mapping[str, str],
    marks: tuple[str, str],
    folder: Path,
) -> Deck:
    filled: dict[str, Template] = {}
    sources: dict[str, Source] = {}
    for given in templates:
        name, source = _name_in_run(given).removesuffix(".template"), Source.of(folder / given)
        if name in sources:
            raise InputError(f"two templates would be written to {name}; rename one")
        sources[name] = source
        with located(given):
            filled[name] = Template.parse(source.path.read_bytes().decode("utf-8", "surrogateescape"), marks)
            if not filled[name].names:
                raise InputError(f"it has no place such as {marks[0]}length{marks[1]}; add one, or list it in files")
    beside = not os.path.isabs(run[0]) and bool(os.path.dirname(run[0]))
    if beside and _name_in_run(run[0]) in filled:
        raise InputError(f'the program {run[0]} is a template; name its interpreter first, as in ["sh", "job.sh"]')
    scripts = [each for each in run if each.lower().endswith(_SCRIPTS) and os.path.isfile(folder / each)]
    beside = beside or (run[0] in scripts and not os.path.isabs(run[0]))
    local = [each for each in scripts if each != run[0] and not _is_outside(each)]
    raw = {source.path for source in sources.values()}
    copies: dict[str, Path] = {}
    left_out: list[Path] = []
    for name, path in (pair for given in (*files, *local) for pair in _expanded(given, folder, left_out)):
        if name not in filled and path not in raw and copies.setdefault(name, path) != path:
            raise InputError(f"both {copies[name]} and {path} would be copied to {name}; rename one")
    sources |= {name: Source.of(path) for name, path in copies.items()}
    in_place = [run[0]] * beside + [each for each in scripts if os.path.isabs(each)]
    sources |= {f"run:{each}": Source.of(folder / each) for each in in_place}
    relocated = {
        position: folder / each
        for position, each in enumerate(run)
        if position and Path(each).as_posix() not in (*copies, *filled) and _is_script(run, position, folder)
    }
    used = {word: Path(word) for each in run for word in _words(each) if os.path.isabs(word)}
    if not beside and (found := _script_on_path(run[0], environment)):
        used[run[0]] = found
    used |= {run[position]: path for position, path in relocated.items()}
    # A program that changes while a study runs would mix the results of its two versions.
    programs = [*relocated.values(), *([Path(run[0])] if os.path.isabs(run[0]) else [])]
    watched = [Source.of(path) for path in programs if os.path.isfile(path) and os.access(path, os.R_OK)]
    with located("run"):
        arguments = tuple(Template.parse(each, marks) for each in run)
    return Deck(
        arguments=arguments,
        templates=filled,
        copies=copies,
        environment=environment,
        program=folder / run[0] if beside else None,
        relocated=relocated,
        in_place=used,
        sources=(*sources.values(), *watched),
        left_out=tuple(left_out),
        fingerprint=_digest(
            [run, marks, environment, sorted(filled), {key: each.digest for key, each in sources.items()}]
        ),
    )


def _words(argument: str) -> list[str]:
    """What may be a path in an argument: all of it, an option's value, or a word of a line for `sh -c`."""
    lexer = shlex.shlex(argument, posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    words = [argument]
    with suppress(ValueError):  # An open quote ends the words.
        words.extend(lexer)
    return [*words, *(word.partition("=")[2] for word in words)]


def _script_on_path(program: str, environment: Mapping[str, str]) -> Path | None:
    """The program, if it is a script. A binary differs between machines that share a cache, as an interpreter does."""
    found = shutil.which(program, path=environment.get("PATH"))
    if found and not _INTERPRETER.fullmatch(program):
        with suppress(OSError), open(found, "rb") as file:
            return Path(found).absolute() if file.read(2) == b"#!" else None
    return None


def _is_script(run: Sequence[str], position: int, folder: Path) -> bool:
    """Whether a relative argument names a program or a script, as seen from the study's folder."""
    given = run[position]
    if os.path.isabs(given) or not os.path.isfile(folder / given):
        return False
    before = next((each for each in reversed(run[:position]) if not each.startswith("-")), "")
    executable = bool(os.path.dirname(given)) and not Path(given).suffix and os.access(folder / given, os.X_OK)
    return executable or given.lower().endswith(_SCRIPTS) or bool(_INTERPRETER.fullmatch(os.path.basename(before)))


def _expanded(given: str, folder: Path, left_out: list[Path]) -> Iterator[tuple[str, Path]]:
    """A file, or every file in a folder, with its name in a run's folder."""
    path, name = folder / given, _name_in_run(given)
    if not os.path.isdir(path):
        yield name, path
        return
    if folder.resolve().is_relative_to(path.resolve()):
        raise InputError(f"files has {given!r}, which holds the study itself; list the files that the solver needs")
    for each in _files_in(path, (folder.resolve(), path.resolve()), left_out):
        yield f"{name}/{each.relative_to(path).as_posix()}", each


def _files_in(path: Path, above: tuple[Path, ...], left_out: list[Path]) -> Iterator[Path]:
    """Every file below a folder, through links too, except those that lead back to a folder `above`."""
    try:
        entries = sorted(path.iterdir())
    except OSError:
        entries = []
        left_out.append(path)
    for each in entries:
        if os.path.isfile(each):
            yield each
        elif os.path.isdir(each) and not any(parent.is_relative_to(each.resolve()) for parent in above):
            if each.name != "__pycache__":
                yield from _files_in(each, (*above, each.resolve()), left_out)
        elif each.is_symlink():
            left_out.append(each)


def _is_outside(given: str) -> bool:
    return bool(Path(given).anchor) or ".." in Path(given).parts


def _name_in_run(given: str) -> str:
    return Path(given).name if _is_outside(given) else Path(given).as_posix()


def _stamp(path: Path) -> tuple[int, int]:
    found = path.stat()
    if not stat.S_ISREG(found.st_mode):
        raise ValueError("it is not a file")
    return found.st_size, found.st_mtime_ns


@functools.lru_cache(maxsize=64)
def _file_digest(path: Path, *stamps: object) -> str:
    """The file is read again only when its `stamps` have changed."""
    return Source.of(path).digest


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
