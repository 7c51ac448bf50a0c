"""Finds the installed plugins, and turns names and options into instances and back."""

import inspect
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, is_dataclass
from difflib import get_close_matches
from functools import cache
from importlib.metadata import entry_points
from typing import Any, Literal, TypeVar, cast, overload

import pluggy

from mpppfw.errors import InputError, MpppfwWarning
from mpppfw.plugin import hooks
from mpppfw.plugin.contracts import Basis, Mark, Optimizer, Prior
from mpppfw.plugin.options import Option, options_of, plain

T = TypeVar("T")

KINDS: Mapping[str, type] = {"basis": Basis, "prior": Prior, "mark": Mark, "optimizer": Optimizer}
_HOOKS: Mapping[str, Callable[[], object]] = {
    "basis": hooks.mpppfw_bases,
    "prior": hooks.mpppfw_priors,
    "mark": hooks.mpppfw_marks,
    "optimizer": hooks.mpppfw_optimizers,
}


@dataclass(frozen=True)
class Entry:
    """One registered plugin."""

    kind: str
    name: str
    cls: type
    package: str
    options: tuple[Option, ...]

    @property
    def summary(self) -> str:
        """The first line of the class's docstring."""
        return (inspect.getdoc(self.cls) or "").partition("\n")[0]


class Registry:
    """The plugins of some packages. A broken package is left out, with a warning."""

    def __init__(self, providers: Iterable[tuple[str, object]]) -> None:
        """Each provider is a package's name, and an object with hooks or an entry point that loads one."""
        self._entries: dict[str, dict[str, Entry]] = {kind: {} for kind in KINDS}
        for package, provider in providers:
            try:
                entries = _read_hooks(package, provider)
            except (Exception, SystemExit) as error:
                warnings.warn(
                    f"The plugins of the package {package} were left out, because loading them failed: "
                    f"{type(error).__name__}: {error}. Repair or uninstall that package.",
                    MpppfwWarning,
                    stacklevel=2,
                )
                continue
            for entry in entries:
                first = self._entries[entry.kind].setdefault(entry.name, entry)
                if first.cls is not entry.cls:
                    raise InputError(
                        f"The packages {first.package} and {package} both provide {entry.kind}={entry.name}. "
                        "Uninstall one of them, or rename its plugin."
                    )

    def entries(self, kind: str) -> list[Entry]:
        return list(self._entries[kind].values())

    @overload
    def create(self, kind: Literal["basis"], spec: object) -> Basis: ...
    @overload
    def create(self, kind: Literal["prior"], spec: object) -> Prior: ...
    @overload
    def create(self, kind: Literal["mark"], spec: object) -> Mark: ...
    @overload
    def create(self, kind: Literal["optimizer"], spec: object) -> Optimizer: ...
    @overload
    def create(self, kind: str, spec: object) -> Any: ...
    def create(self, kind: str, spec: object) -> Any:
        """As `build`. An instance's class need not be registered."""
        choices = self._choices(kind)
        if isinstance(spec, KINDS[kind]) and type(spec) not in choices.values():
            return spec
        return build(kind, choices, spec)

    def describe(self, kind: str, instance: object) -> dict[str, Any] | None:
        """The spec that `create` turns back into this instance, or None if its class is not registered."""
        return describe(self._choices(kind), instance)

    def _choices(self, kind: str) -> dict[str, type]:
        return {name: entry.cls for name, entry in self._entries[kind].items()}


@cache
def installed() -> Registry:
    """The plugins of every installed package, mpppfw's own first."""
    providers = [
        (point.dist.name if point.dist else point.name, point) for point in entry_points(group=hooks.PROJECT)
    ]
    return Registry(sorted(providers, key=lambda provider: (provider[0] != hooks.PROJECT, provider[0])))


def build(label: str, choices: Mapping[str, type[T]], spec: object) -> T:
    """One of some dataclasses, with checked options, from a name, {"name": ..., **options} or an instance."""
    if isinstance(spec, tuple(choices.values())):
        described = describe(choices, spec)
        if described is None:  # a subclass
            return cast(T, spec)
        spec = described
    if isinstance(spec, str):
        spec = {"name": spec}
    names = ", ".join(choices)
    if isinstance(spec, type):
        raise InputError(f"{label} is the class {spec.__name__}; give an instance: {spec.__name__}().")
    if not isinstance(spec, Mapping) or not isinstance(spec.get("name"), str):
        raise InputError(
            f'{label} is {spec!r}; give a name ({names}), {{"name": ..., **options}} or an instance.'
        )
    given = dict(spec)
    name = given.pop("name")
    if name not in choices:
        raise InputError(
            f"There is no {label} named {name!r}.{_suggestion(name, choices)} Choose from: {names}."
        )
    options = {option.name: option for option in options_of(choices[name])}
    for key in given:
        if key not in options:
            valid = f"Its options are: {', '.join(options)}." if options else "It takes none."
            raise InputError(f"{label}={name} has no option {key!r}.{_suggestion(key, options)} {valid}")
    for key, option in options.items():
        if option.required and key not in given:
            raise InputError(f"{label}={name} needs {label}.{key}; give {option.expects}.")
    return choices[name](**{key: options[key].check(label, value) for key, value in given.items()})


def describe(choices: Mapping[str, type], instance: object) -> dict[str, Any] | None:
    """The inverse of `build`, in JSON's types. None if the instance's class is not among the choices."""
    for name, cls in choices.items():
        if type(instance) is cls:
            return {"name": name} | {o.name: plain(getattr(instance, o.name)) for o in options_of(cls)}
    return None


def _suggestion(word: object, valid: Iterable[str]) -> str:
    near = get_close_matches(str(word).lower(), list(valid), n=1)
    return f" Did you mean {near[0]}?" if near else ""


def _read_hooks(package: str, provider: Any) -> list[Entry]:
    """A manager for each package, so that whatever goes wrong has a known owner."""
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    # Not isinstance: once Dask has imported the importlib_metadata backport, entry points are of its class.
    plugin = provider.load() if getattr(provider, "group", None) == hooks.PROJECT else provider
    manager.register(plugin, package)
    manager.check_pending()
    if not manager.get_hookcallers(plugin):
        raise TypeError("its entry point has no function marked with @mpppfw.plugin.hookimpl")
    entries = []
    for kind, hook in _HOOKS.items():
        for classes in getattr(manager.hook, hook.__name__)():
            if not isinstance(classes, Mapping):
                raise TypeError(f"{hook.__name__} must return a dict of classes by name")
            entries += [_entry(kind, name, cls, package) for name, cls in classes.items()]
    return entries


def _entry(kind: str, name: object, cls: object, package: str) -> Entry:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_-]*", name):
        raise TypeError(f"the name {name!r} must be a letter followed by letters, digits, _ or -")
    if not (isinstance(cls, type) and issubclass(cls, KINDS[kind])):
        raise TypeError(f"{kind}={name} must be a subclass of {KINDS[kind].__name__}, not {cls!r}")
    if inspect.isabstract(cls):
        raise TypeError(f"{kind}={name} lacks {', '.join(sorted(vars(cls)['__abstractmethods__']))}")
    if not is_dataclass(cls):
        raise TypeError(f"{kind}={name} must be decorated with @dataclass(frozen=True)")
    options = options_of(cls)
    if any(option.name == "name" for option in options):
        raise TypeError(f"{kind}={name} has an option called name, which is the key that selects the plugin")
    return Entry(kind, name, cls, package, options)
