"""Models that are built from options, such as a linkage's layout or a polynomial's coefficients."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, overload

import attrs

from varimech.errors import InputError, VarimechError, located, shown
from varimech.models.base import Model
from varimech.models.function import model
from varimech.models.portable import Portable
from varimech.values import table


@attrs.frozen
class ModelBuilder:
    """A function from options to a model. Call it with the options, or name it in a study that has `[options]`."""

    portable: Portable
    paths: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.portable.function.__name__

    @property
    def description(self) -> str:
        return inspect.getdoc(self.portable.function) or ""

    @property
    def options(self) -> Mapping[str, inspect.Parameter]:
        return inspect.signature(self.portable.function).parameters

    def __call__(self, /, **options: Any) -> Model:
        return self.build(options)

    def build(self, options: Mapping[str, Any], folder: Path | None = None) -> Model:
        """The model for these options, with file names taken relative to `folder`."""
        accepted = self.options
        any_key = any(each.kind is each.VAR_KEYWORD for each in accepted.values())
        options = dict(table("options", options, None if any_key else accepted))
        needed = [key for key, each in accepted.items() if each.default is each.empty and each.kind != each.VAR_KEYWORD]
        if missing := [key for key in needed if key not in options]:
            raise InputError(f"options: the model {self.name} cannot be built without {', '.join(missing)}; add it")
        for key in self.paths:
            if isinstance(options.get(key), str | PathLike):
                options[key] = (folder or Path()) / options[key]
        with located("options"):
            try:
                built = self.portable.function(**options)
            except VarimechError:
                raise
            except Exception as error:
                raise InputError(
                    f"{self.name} cannot be built from {shown(options, 200)} ({type(error).__name__}: {error}); "
                    "check them against `varimech describe`"
                ) from error
        return built if isinstance(built, Model) else model(built)


@overload
def model_builder(function: Callable[..., Any], /) -> ModelBuilder: ...
@overload
def model_builder(*, paths: Sequence[str] = ()) -> Callable[[Callable[..., Any]], ModelBuilder]: ...
def model_builder(function: Callable[..., Any] | None = None, /, *, paths: Sequence[str] = ()) -> Any:
    """Declare a function that takes a study's options as keywords and returns a model.

    The options named in `paths` are files: they arrive as `Path`s, resolved against the study file's folder.

    >>> @vm.model_builder
    ... def stack(count):
    ...     return lambda washer: {"height": count * washer}
    >>> vm.Study(stack, {"washer": "2 ± 0.1"}, options={"count": 5}).run("taylor")["height"].mean
    10.0
    """
    if function is None:
        return lambda function: ModelBuilder(Portable(function), tuple(paths))
    return ModelBuilder(Portable(function), tuple(paths))
