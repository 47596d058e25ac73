"""Runs steps that a test wrote, among a few declared tasks, and holds them to the serial model."""

from abilities import require

from .cases import Case
from .runner import Observation, observe
from .steps import parse

TASKS = """
task main form=plain {main}
task team form=plain
task add form=leaf gpu={gpus}
task other form=leaf gpu={gpus}
task plain form=plain gpu={gpus}
task sharded form=plain replicable=1
task inner form=inner
task exacting form=leaf assumes=1
task caller form=leaf calls_helper=1
main
  region grid value=264
"""
READ = """
  inline seen
    use of=grid fields=0,1,2 as=read
"""


def assert_sound(
    steps: str,
    file: str | None,
    gpus: int = 0,
    ranks: int = 1,
    machine: str = "",
    is_in_order: bool = True,
    is_replicated: bool = True,
) -> Observation:
    """With no file, Mapple takes no part."""
    require(gpus=gpus, ranks=ranks)
    tasks = TASKS.format(gpus=min(gpus, 1), main="replicable=1" * is_replicated)
    head = f"machine ranks={ranks} cpus=2 gpus={gpus} {machine}{tasks}"
    case = Case(parse(head + steps + READ), file or "")
    seen = observe(case, is_ruled=file is not None, is_in_order=is_in_order, covers=True)
    assert seen.failure is None, str(seen.failure)
    return seen
