"""What links do while a tree is being stopped, which the step function takes as one stroke."""

from collections.abc import Iterator

from firebreak_ir import Forest, Process


def early_victims(forest: Forest, supervisor: Process) -> Iterator[tuple[Process, Process]]:
    """Each permanent process below a supervisor, with a later one whose stop ends it before its own turn has come."""
    root = forest.root_of(supervisor.id)
    for source in (each for each in forest.links if supervisor.end <= each < root.end):
        victims = (forest[each] for each in forest.links[source] if supervisor.holds(each))
        yield from ((victim, forest[source]) for victim in victims if victim.restart == "permanent")
