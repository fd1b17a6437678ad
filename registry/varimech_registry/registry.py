"""A registry: what a set of plugins offers, by name."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, Self

import pluggy

from varimech_registry import hooks
from varimech_registry.errors import PluginError, UnknownNameError, shown, unknown

_HOOKS = {
    "model": "varimech_models",
    "strategy": "varimech_strategies",
    "task": "varimech_tasks",
    "distribution": "varimech_distributions",
    "example": "varimech_examples",
}


class _Entry(NamedTuple):
    owner: str
    value: Any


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
        clashes = (
            _clash(kind, name, claims[0].owner, later.owner)
            for kind, entries in self._entries.items()
            for name, claims in entries.items()
            for later in claims[1:]
        )
        return (*self._failures.values(), *clashes)

    @property
    def plugins(self) -> tuple[str, ...]:
        """The plugins' names, with those that failed to load. An installed plugin is named by its entry point."""
        return tuple(dict.fromkeys(self._plugins.values()))

    def register(self, plugin: object, name: str | None = None) -> Self:
        """Add a module or object that implements hooks. If it fails or claims a taken name, nothing is added."""
        owner = name or str(getattr(plugin, "__name__", type(plugin).__name__))
        return self._add_new(_offers(plugin, owner), owner)

    def add(self, kind: str, name: str, value: Any, *, owner: str = "the host program") -> Self:
        """Add one model, strategy, task, distribution or example, without writing a plugin."""
        self._of(kind)
        if not isinstance(name, str) or not name:
            raise PluginError(f"the {kind}'s name is {shown(name)}; give text")
        return self._add_new({(kind, name): value}, owner)

    def discover(self, *, only: Collection[str] | None = None) -> Self:
        """Add the installed plugins. One that fails is listed in `problems`, and the rest keep working.

        With `only`, no plugin but those named is imported. The strategies and laws of varimech are in `"builtin"`.
        """
        from importlib.metadata import entry_points

        points = sorted(entry_points(group=hooks.GROUP), key=lambda point: (point.name, point.value))
        if only is not None:
            wanted, installed = [only] if isinstance(only, str) else only, [point.name for point in points]
            if missing := [name for name in wanted if name not in installed]:
                raise unknown("plugin", missing[0], installed)
            points = [point for point in points if point.name in wanted]
        for point in points:
            owner = f"{point.name} ({point.value})"
            if owner in self._plugins:
                continue
            self._plugins[owner] = point.name
            try:
                # Both claims to a name are kept, so that asking for it fails instead of picking one.
                self._add(_offers(point.load(), owner), owner)
            except PluginError as error:
                self._failures[owner] = str(error)
            except (Exception, SystemExit) as error:
                self._failures[owner] = _failure(owner, error)
        return self

    def offered_by(self, plugin: str) -> tuple[tuple[str, str], ...]:
        """The kind and name of everything that a plugin registers. It is an error if the plugin failed to load."""
        owners = [owner for owner, name in self._plugins.items() if name == plugin]
        if not owners:
            raise unknown("plugin", plugin, self.plugins)
        for owner in owners:
            if owner in self._failures:
                raise PluginError(self._failures[owner])
        return tuple(
            (kind, name)
            for kind, entries in self._entries.items()
            for name, claims in entries.items()
            if any(claim.owner in owners for claim in claims)
        )

    def names(self, kind: str) -> tuple[str, ...]:
        """The names of one kind, in the order they were registered."""
        return tuple(self._of(kind))

    def get(self, kind: str, name: str) -> Any:
        """The thing of this kind and name."""
        return self._entry(kind, name).value

    def owner(self, kind: str, name: str) -> str:
        """The plugin that registered this name."""
        return self._entry(kind, name).owner

    def _of(self, kind: str) -> dict[str, list[_Entry]]:
        if kind not in self._entries:
            raise unknown("kind", kind, self._entries)
        return self._entries[kind]

    def _entry(self, kind: str, name: str) -> _Entry:
        claims = self._of(kind).get(name) if isinstance(name, str) else None
        if not claims:
            raise UnknownNameError(" ".join([str(unknown(kind, name, self._of(kind))), *self._failures.values()]))
        if len(claims) > 1:
            raise PluginError(_clash(kind, name, claims[0].owner, claims[1].owner))
        return claims[0]

    def _add_new(self, offers: Mapping[tuple[str, str], Any], owner: str) -> Self:
        for kind, name in offers:
            if name in self._entries[kind]:
                raise PluginError(_clash(kind, name, self._entries[kind][name][0].owner, owner))
        self._plugins.setdefault(owner, owner)
        self._add(offers, owner)
        return self

    def _add(self, offers: Mapping[tuple[str, str], Any], owner: str) -> None:
        for (kind, name), value in offers.items():
            self._entries[kind].setdefault(name, []).append(_Entry(owner, value))


def _offers(plugin: object, owner: str) -> dict[tuple[str, str], Any]:
    """Call one plugin's hooks, under a manager of its own so that its failure touches no other plugin."""
    manager = pluggy.PluginManager(hooks.GROUP)
    manager.add_hookspecs(hooks)
    offers: dict[tuple[str, str], Any] = {}
    try:
        manager.register(plugin, owner)
        manager.check_pending()
        if not manager.get_hookcallers(plugin):
            raise TypeError(f"it has no hook; mark one of {', '.join(_HOOKS.values())} with @vm.hookimpl")
        for kind, hook in _HOOKS.items():
            for offered in getattr(manager.hook, hook)():
                if not isinstance(offered, Mapping) or not all(isinstance(name, str) for name in offered):
                    raise TypeError(f"{hook} returned {shown(offered)}, not a dict with names as its keys")
                if twice := [name for name in offered if (kind, name) in offers]:
                    raise TypeError(f"two of its hooks register the {kind} {twice[0]!r}")
                offers.update({(kind, name): value for name, value in offered.items()})
    except Exception as error:
        raise PluginError(_failure(owner, error)) from error
    return offers


def _failure(owner: str, error: BaseException) -> str:
    return f"The plugin {owner} failed to load ({type(error).__name__}: {error}); mend or uninstall it."


def _clash(kind: str, name: str, first: str, second: str) -> str:
    return f"The {kind} {name!r} is registered by both {first} and {second}; rename one or uninstall one."
