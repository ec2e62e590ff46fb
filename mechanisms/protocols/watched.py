"""The SimPy environment that a plug-in's protocol is given, which notices its misuse."""

from collections.abc import Callable
from typing import Any, NoReturn

import simpy

from ..errors import PluginError


class WatchedEnvironment(simpy.Environment):
    """It reports each look at the clock and each timeout, so that a loop without a yield is caught.

    Args:
        who: The protocol, as errors name it.
        count_a_step: Raises once there have been too many.
    """

    def __init__(self, who: str, count_a_step: Callable[[], None]) -> None:
        super().__init__()
        self._who, self._count_a_step = who, count_a_step

    @property
    def now(self) -> float:
        self._count_a_step()
        return super().now

    def timeout(self, delay: float = 0, value: Any = None) -> simpy.Timeout:
        self._count_a_step()
        if delay != delay:  # it would disorder SimPy's queue, without a word
            raise PluginError(f"{self._who} gave a timeout of nan. Give a number.")
        return simpy.Timeout(self, delay, value)

    def run(self, until: Any = None) -> NoReturn:
        raise PluginError(
            f"{self._who} called env.run, but the market runs the clock. To let time pass, "
            "write `yield floor.env.timeout(time)`."
        )
