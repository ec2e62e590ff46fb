"""Mending a run folder: what is lost or damaged is played again, and all else is left as it is."""

from operator import methodcaller

from ...mechanisms.activity import counting
from ...mechanisms.errors import mention, some_of
from ..agents.players import Memories
from ..engines.tally import road_sample
from ..store.inventory import BOUNDS, FAULTS, FIRST_MARKET, GOAL_BOUNDS, Inventory, Span
from ..store.writer import RunWriter, files_of, memory_name
from .pools import Job, Pool


def damaged_parts(inventory: Inventory, job: Job, needs_memory: bool) -> dict[Span, list[str]]:
    """The parts that must be played again, each with the files that are wanted of it."""
    wanted = {span: inventory.files(span) for span in inventory.spans}
    wanted[inventory.spans[0]].append(FIRST_MARKET)
    if needs_memory:
        wanted[inventory.spans[-1]].append(memory_name(inventory.count))
    bad = {span: [n for n in names if not inventory.is_intact(n)] for span, names in wanted.items()}
    checked = road_sample(len(job.experiment.market.costs)) * inventory.is_damaged(FAULTS)
    return {span: names for span, names in bad.items() if names or span[0] < checked}


def mend(
    writer: RunWriter,
    inventory: Inventory,
    damaged: dict[Span, list[str]],
    job: Job,
    pool: Pool,
    how: tuple[str, bool],
    learns: bool,
) -> None:
    """`how` is the engine, and whether firms' rows are kept."""
    if inventory.is_damaged(FAULTS):
        writer.write({FAULTS: "{}"})
    if inventory.is_damaged(BOUNDS) or inventory.is_damaged(GOAL_BOUNDS):
        writer.write({BOUNDS: "[]", GOAL_BOUNDS: "{}"})
        mention(f"{writer.folder}: its bounds were damaged. --certify works them out again.")
    if not damaged:
        return
    # Learners keep only their latest memory, so they go through the earlier markets again.
    spans = [span for span in inventory.spans if span <= max(damaged)] if learns else list(damaged)
    memories: dict[str, Memories] = {}
    with counting("mending the folder", sum(b - a for a, b in spans), "markets") as advance:
        for span in spans:
            part = pool.do(job, methodcaller("play", *span, memories, *how))
            if span in damaged:
                writer.add_faults(part.faults)
                files = files_of(part).items()
                writer.write({name: data for name, data in files if name in damaged[span]})
            memories = part.memories
            advance(span[1] - span[0])
    if names := [name for own in damaged.values() for name in own]:
        mention(f"{writer.folder}: lost or damaged files were made again: {some_of(names, 3)}.")
