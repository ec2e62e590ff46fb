"""Before a stored run is continued or reported again: does it still come out the same?

Its identity covers a plug-in's source, but not a global, a file or a variable of the environment
that the plug-in reads. Nor does it cover a result that a later release corrects.
"""

from operator import methodcaller
from pathlib import Path

from ...mechanisms.activity import doing
from ...mechanisms.errors import InputError, warn
from ..agents.players import Memories
from ..plugins.loading import plugins_in
from ..store.inventory import part_name
from ..store.parts import agrees
from ..store.records import versions
from ..store.runs import StoredRun
from .pools import Job, Pool

_SECONDS = 2.0  # after this much replaying, the rest is taken on trust


def check_stored(folder: Path, job: Job, pool: Pool, engine: str, extending: bool) -> None:
    """Play the first stored markets again, if anything outside the identity could have changed."""
    run, plugins = StoredRun(folder, whole=False), plugins_in(job.experiment)
    if run.outdated:
        return warn(f"{folder}: {run.outdated}")
    release = run.manifest["versions"]["tollway"]
    older = release != versions()["tollway"]
    if not (plugins or older) or _replays(run, job, pool, engine):
        return
    if older:
        then = "Going on with it mixes the two" if extending else "They are reported as stored"
        warn(
            f"{folder}: tollway {release} stored these markets, and they now come out differently, "
            f"as a result has been corrected or a plug-in has changed. {then}. For numbers to "
            "publish, run into another --out."
        )
    elif _is_pure(job, pool, engine, min(run.count, 16)):
        raise InputError(
            f"{folder}: it holds a different scenario: its markets now come out differently, so "
            f"something that the {' or the '.join(plugins)} reads has changed. Nothing was "
            "changed. Choose another --out."
        )
    else:
        warn(
            f"{folder}: a plug-in gives other results each time that it is run, so there is no "
            "telling whether it has changed. Let it take all chance from `coins` or `chances`."
        )


def _replays(run: StoredRun, job: Job, pool: Pool, engine: str) -> bool:
    start, seconds, memories = 0, 0.0, dict[str, Memories]()
    with doing("checking the stored markets"):
        for path, count in run.files("markets").items():
            part = pool.do(job, methodcaller("play", start, start + count, memories, engine, False))
            intact = run.inventory.is_intact(part_name("markets", (start, part.stop)))
            if intact and not agrees(part.files["markets"], path):
                return False
            seconds += part.seconds * bool(start)  # the first part's time includes compiling
            start, memories = part.stop, part.memories
            if seconds > _SECONDS:
                break
    return True


def _is_pure(job: Job, pool: Pool, engine: str, markets: int) -> bool:
    task = methodcaller("play", 0, markets, {}, engine, False)
    return bool(pool.do(job, task).files["markets"] == pool.do(job, task).files["markets"])
