"""A registry: what a set of plugins offers, by name."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import pluggy

from varimech_registry import hooks
from varimech_registry.errors import PluginError, UnknownNameError, shown, unknown

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

_HOOKS = {
    "model": "varimech_models",
    "strategy": "varimech_strategies",
    "task": "varimech_tasks",
    "distribution": "varimech_distributions",
    "example": "varimech_examples",
}


class _Entry(NamedTuple):
    owner: str
    #: What the hook returned, which may load a thing only when it is asked for.
    offered: Mapping[str, Any]


class Registry:
    """Models, strategies, tasks, distributions and examples, by name.

    A new registry is empty. `discover` adds the installed plugins, `register` one of the caller's own, and `add`
    a single thing. Fill it in one thread; any number may then read it.
    A `kind` is `"model"`, `"strategy"`, `"task"`, `"distribution"` or `"example"`.

    >>> registry = vm.Registry().add("model", "fit.gap", lambda bore, shaft: {"gap": bore - shaft})
    >>> list(registry.names("model"))
    ['fit.gap']
    """

    def __init__(self) -> None:
        self._entries: dict[str, dict[str, list[_Entry]]] = {kind: {} for kind in _HOOKS}
        #: By owner, the plugin's short name.
        self._plugins: dict[str, str] = {}
        self._failures: dict[str, str] = {}

    @property
    def problems(self) -> tuple[str, ...]:
        """What went wrong in discovery: plugins that failed to load, and names claimed twice."""
        clashes = [
            _clash(kind, name, claims[0].owner, later.owner)
            for kind in _HOOKS
            for name, claims in self._of(kind).items()
            for later in claims[1:]
        ]
        return (*self._failures.values(), *clashes)

    @property
    def plugins(self) -> tuple[str, ...]:
        """The plugins' names, with those that failed to load. An installed plugin is named by its entry point."""
        return tuple(dict.fromkeys(self._plugins.values()))

    def register(self, plugin: object, name: str | None = None) -> Self:
        """Add a module or object that implements hooks. If it fails or claims a taken name, nothing is added."""
        owner = name or str(getattr(plugin, "__name__", type(plugin).__name__))
        try:
            offers = _offers(plugin, owner)
        except Exception as error:
            raise PluginError(_failure(owner, error)) from error
        return self._add_new(offers, owner)

    def add(self, kind: str, name: str, value: Any, *, owner: str = "the host program") -> Self:
        """Add one model, strategy, task, distribution or example, without writing a plugin."""
        self._of(kind)
        if not isinstance(name, str) or not name:
            raise PluginError(f"the {kind}'s name is {shown(name)}; give text")
        return self._add_new({kind: {name: value}}, owner)

    def discover(self, *, only: Collection[str] | None = None) -> Self:
        """Add the installed plugins. One that fails is listed in `problems`, and the rest keep working.

        With `only`, no plugin but those named is imported. The strategies and laws of varimech are in `"builtin"`.
        """
        for owner, point in _entry_points(only).items():
            if owner not in self._plugins:
                self._plugins[owner] = point.name
                with self._noting_failure(owner):
                    # Both claims to a name are kept, so that asking for it fails instead of picking one.
                    self._add(_offers(point.load(), owner), owner)
        return self

    def offered_by(self, plugin: str) -> tuple[tuple[str, str], ...]:
        """The kind and name of everything that a plugin registers. It is an error if the plugin failed to load."""
        owners = [owner for owner, name in self._plugins.items() if name == plugin]
        if not owners:
            raise unknown("plugin", plugin, self.plugins)
        offered = tuple(
            (kind, name)
            for kind in _HOOKS
            for name, claims in self._of(kind).items()
            if any(claim.owner in owners for claim in claims)
        )
        for owner in owners:
            if owner in self._failures:
                raise PluginError(self._failures[owner])
        return offered

    def names(self, kind: str) -> tuple[str, ...]:
        """The names of one kind, in the order they were registered."""
        return tuple(self._of(kind))

    def get(self, kind: str, name: str) -> Any:
        """The thing of this kind and name."""
        return self._entry(kind, name).offered[name]

    def owner(self, kind: str, name: str) -> str:
        """The plugin that registered this name."""
        return self._entry(kind, name).owner

    def _of(self, kind: str) -> dict[str, list[_Entry]]:
        if kind not in _HOOKS:
            raise unknown("kind", kind, _HOOKS)
        return self._entries[kind]

    def _entry(self, kind: str, name: str) -> _Entry:
        claims = self._of(kind).get(name) if isinstance(name, str) else None
        if not claims:
            raise UnknownNameError(" ".join([str(unknown(kind, name, self._of(kind))), *failures_met(self)]))
        if len(claims) > 1:
            raise PluginError(_clash(kind, name, claims[0].owner, claims[1].owner))
        return claims[0]

    def _add_new(self, offers: Mapping[str, Mapping[str, Any]], owner: str) -> Self:
        for kind, offered in offers.items():
            for name in offered:
                if claims := self._of(kind).get(name):
                    raise PluginError(_clash(kind, name, claims[0].owner, owner))
        self._plugins.setdefault(owner, owner)
        self._add(offers, owner)
        return self

    def _add(self, offers: Mapping[str, Mapping[str, Any]], owner: str) -> None:
        for kind, offered in offers.items():
            _claim(self._of(kind), offered, owner)

    @contextmanager
    def _noting_failure(self, owner: str) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            self._failures.setdefault(owner, _failure(owner, error))


class OnDemand(Registry):
    """The installed plugins, whose hooks for a kind are called when that kind is first read.

    A hook that fails costs its plugin that kind alone, so what is found does not depend on the order of reading.
    Threads need no lock: a kind is stored only when it is whole, and the first to be stored stays.
    """

    def __init__(self, only: Collection[str] | None = None) -> None:
        super().__init__()
        self._entries = {}
        self._managers: dict[str, pluggy.PluginManager] = {}
        for owner, point in _entry_points(only).items():
            self._plugins[owner] = point.name
            with self._noting_failure(owner):
                self._managers[owner] = _manager(point.load(), owner)

    def _of(self, kind: str) -> dict[str, list[_Entry]]:
        if kind in _HOOKS and kind not in self._entries:
            entries: dict[str, list[_Entry]] = {}
            for owner, manager in self._managers.items():
                with self._noting_failure(owner):
                    _claim(entries, _offered(manager, kind), owner)
            self._entries.setdefault(kind, entries)
        return super()._of(kind)


def failures_met(registry: Registry) -> tuple[str, ...]:
    """Those of `problems` that are known without calling another hook."""
    return tuple(registry._failures.values())


def _entry_points(only: Collection[str] | None) -> dict[str, EntryPoint]:
    """The installed plugins by owner; none is imported."""
    from importlib.metadata import entry_points

    points = sorted(entry_points(group=hooks.GROUP), key=lambda point: (point.name, point.value))
    installed = [point.name for point in points]
    wanted = installed if only is None else [only] if isinstance(only, str) else only
    if missing := [name for name in wanted if name not in installed]:
        raise unknown("plugin", missing[0], installed)
    return {f"{point.name} ({point.value})": point for point in points if point.name in wanted}


def _claim(entries: dict[str, list[_Entry]], offered: Mapping[str, Any], owner: str) -> None:
    for name in offered:
        entries.setdefault(name, []).append(_Entry(owner, offered))


def _manager(plugin: object, owner: str) -> pluggy.PluginManager:
    """Each plugin has a manager of its own, so that its failure touches no other plugin."""
    manager = pluggy.PluginManager(hooks.GROUP)
    manager.add_hookspecs(hooks)
    manager.register(plugin, owner)
    manager.check_pending()
    if not manager.get_hookcallers(plugin):
        raise TypeError(f"it has no hook; mark one of {', '.join(_HOOKS.values())} with @vm.hookimpl")
    return manager


def _offered(manager: pluggy.PluginManager, kind: str) -> Mapping[str, Any]:
    found: Mapping[str, Any] = {}
    for offered in getattr(manager.hook, _HOOKS[kind])():
        if not isinstance(offered, Mapping) or not all(isinstance(name, str) for name in offered):
            raise TypeError(f"{_HOOKS[kind]} returned {shown(offered)}, not a dict with names as its keys")
        if twice := [name for name in offered if name in found]:
            raise TypeError(f"two of its hooks register the {kind} {twice[0]!r}")
        found = {**found, **offered} if found else offered
    return found


def _offers(plugin: object, owner: str) -> dict[str, dict[str, Any]]:
    """All that a plugin registers, by kind and name."""
    manager = _manager(plugin, owner)
    return {kind: dict(_offered(manager, kind)) for kind in _HOOKS}


def _failure(owner: str, error: BaseException) -> str:
    return f"The plugin {owner} failed to load ({type(error).__name__}: {error}); mend or uninstall it."


def _clash(kind: str, name: str, first: str, second: str) -> str:
    return f"The {kind} {name!r} is registered by both {first} and {second}; rename one or uninstall one."
