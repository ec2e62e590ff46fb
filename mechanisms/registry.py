"""Finding mechanisms and strategies by name: built in, registered, or installed."""

import importlib
from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import Any, Generic, TypeVar

from .errors import InputError, PluginError, some_of, suggest
from .market import Market
from .mechanism import Mechanism
from .options import check_options
from .projects.appraisal import Appraisal
from .service import Kind

Base = TypeVar("Base")


class Registry(Generic[Base]):
    """The named subclasses of `base`. Built-in ones are `"module:Class"`, imported on demand."""

    def __init__(
        self, noun: str, base: type, group: str, package: str, built_in: Mapping[str, str]
    ) -> None:
        self.noun, self.base, self.built_in = noun, base, built_in
        self.registered: dict[str, type[Base]] = {}
        self._group, self.package = group, package

    def names(self) -> list[str]:
        installed = sorted(entry_points(group=self._group).names)
        return list(dict.fromkeys([*self.built_in, *self.registered, *installed]))

    def find(self, name: str) -> type[Base]:
        if name in self.built_in:
            module, attribute = self.built_in[name].split(":")
            found: type[Base] = getattr(importlib.import_module(module, self.package), attribute)
            return found
        if name not in self.registered:
            self._load_installed(name)
        return self.registered[name]

    def add(self, name: str, plugin: type) -> None:
        if name in self.built_in:
            raise PluginError(
                f"{name!r} is a built-in {self.noun}. Register yours by another name."
            )
        self.registered[name] = plugin

    def name_of(self, plugin: type) -> str:
        """What a scenario calls this class, which is registered if need be."""
        for name, known in self.registered.items():
            if known is plugin:
                return name
        for name, home in self.built_in.items():
            if home.endswith(f":{plugin.__name__}") and self.find(name) is plugin:
                return name
        self.add(plugin.__name__, plugin)
        return plugin.__name__

    def _load_installed(self, name: str) -> None:
        for point in entry_points(group=self._group, name=name):
            try:
                plugin = point.load()
            except Exception as error:
                raise PluginError(f"the {self.noun} {name!r} failed to load: {error!r}") from error
            if not (isinstance(plugin, type) and issubclass(plugin, self.base)):
                raise PluginError(f"{name!r} is not a subclass of tollway.{self.base.__name__}.")
            return self.add(name, plugin)
        raise InputError(
            f"unknown {self.noun} {name!r}. {suggest(name, self.names())} "
            "One of your own needs --plugin FILE.py."
        )


MECHANISMS: Registry[Mechanism] = Registry(
    "mechanism",
    Mechanism,
    "tollway.mechanisms",
    __package__,
    {
        "myerson": ".auctions.myerson:Myerson",
        "approx-4": ".auctions.approx4:Approx4",
        "approx-11": ".auctions.approx11:Approx11",
        "toll-iid": ".tolls.single:TollIid",
        "toll-mhr": ".tolls.single:TollMhr",
        "approx-3": ".auctions.approx3:Approx3",
        "bounded-width": ".auctions.bounded_width:BoundedWidth",
        "toll-tree": ".tolls.tree:TollTree",
        "corridors": ".auctions.corridors:Corridors",
        "toll-routes": ".tolls.routes:TollRoutes",
        "moulin": ".sharing.moulin:Moulin",
        "clock": ".protocols.clock:Clock",
        "stages": ".protocols.stages:Stages",
        "pay-as-bid": ".auctions.comparisons:PayAsBid",
        "vcg": ".auctions.comparisons:Vcg",
        "excludable": ".auctions.excludable:Excludable",
    },
)


# What the same names stand for where the network stands, and it is projects that are built.
_ON_PROJECTS: Registry[Mechanism] = Registry(
    "mechanism",
    Mechanism,
    "",
    __package__,
    {
        "myerson": ".projects.auction:PlanAuction",
        "toll-routes": ".projects.tolls:BestProjectTolls",
        "pay-as-bid": ".projects.auction:PlanPayAsBid",
        "vcg": ".projects.auction:PlanVcg",
        "excludable": ".projects.auction:ExcludablePlanAuction",
    },
)


def fitting(kind: Kind, appraisal: Appraisal | None = None) -> list[str]:
    """The built-in and registered mechanisms that run on this kind of firm, and these projects."""
    names = [*MECHANISMS.built_in, *MECHANISMS.registered]
    if appraisal:
        names = [name for name in names if not _unfit(name, appraisal.congestion)]
    return [name for name in names if kind in MECHANISMS.find(name).kinds]


def check_projects(name: str, congestion: bool) -> None:
    """Refuse a mechanism that cannot run on projects. It needs no savings to be known."""
    if reason := _unfit(name, congestion):
        able = [each for each in _ON_PROJECTS.built_in if not _unfit(each, congestion)]
        raise InputError(f"{name!r} {reason}. Choose from {some_of(able, 20)}.")


def _unfit(name: str, congestion: bool) -> str:
    found = (_ON_PROJECTS if name in _ON_PROJECTS.built_in else MECHANISMS).find(name)
    if found.takes_time is True:
        return (
            "does not run on projects: a protocol offers to serve a firm or not, and a project "
            "saves it more or less time"
        )
    if name in MECHANISMS.built_in and name not in _ON_PROJECTS.built_in:
        return (
            "does not run on projects: it chooses roads that connect firms, and here the whole "
            "network stands and firms value the time saved"
        )
    if congestion and found.excludes is True:
        return (
            "does not run with congestion: keeping some firms off a project would change the "
            "others' times, and the savings are those of roads that are open to all"
        )
    return ""


def check_mechanism(name: str, kind: Kind, options: Mapping[str, Any]) -> dict[str, Any]:
    """Refuse a wrong name, kind of firm or option, without preparing anything."""
    found = MECHANISMS.find(name)
    if kind not in found.kinds:
        raise InputError(
            f"{name!r} runs on {' or '.join(found.kinds)}, and these firms are {kind}. "
            f"Choose from {some_of(fitting(kind), 20)}."
        )
    return check_options(found, options, f"the mechanism {name!r}", skip=1)


def mechanism(name: str | type[Mechanism], market: Market, /, **options: Any) -> Mechanism:
    """Prepare the mechanism of this name, or of this class, for `market`."""
    if not isinstance(market, Market):
        raise InputError(f"a {type(market).__name__} is not a market. Pass `scenario.market`.")
    if isinstance(name, type) and issubclass(name, Mechanism):
        name = MECHANISMS.name_of(name)
    if not isinstance(name, str):
        raise InputError(f"{name!r} is not a mechanism. Pass its name, or its class.")
    found = MECHANISMS.find(name)
    if market.appraisal:
        check_projects(name, market.appraisal.congestion)
        found = _ON_PROJECTS.find(name) if name in MECHANISMS.built_in else found
    return found(market, **check_mechanism(name, market.kind, options))
