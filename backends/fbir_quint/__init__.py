"""Quint specifications of supervisors: the model and the properties of the TLA+ backend."""

from firebreak_ir import Artifact, Backend, Document, Model, ModelOptions, Result, Skipped, models_of, render_template


def run(document: Document, options: ModelOptions) -> Result:
    """`<Supervisor>.qnt` for each supervisor with children."""
    models, skipped = models_of(document, options)
    artifacts = [Artifact(f"{model.name}.qnt", _specification(model)) for model in models]
    notes = [model.warning for model in models if model.warning]
    return Result(artifacts, skipped=[Skipped(*entry) for entry in skipped.items()], notes=notes)


def _specification(model: Model) -> str:
    """Quint has no recursion, so what nests or repeats is unrolled as far as this model can take it."""
    # Each supervisor on the way up answers an exit and a retry, and then its own exit is answered.
    rounds = 2 * max(len(model.above(member)) for member in model.members) + 2
    victims = len({victim for _, victim in model.links})
    if victims and (model.needs or model.unstartable):
        # While exits race, each try of a restart that fails can be a round of its own.
        rounds += sum(each.max_restarts for each in model.supervisors)
    context = {"model": model, "rounds": rounds * (1 + 3 * victims), "levels": _depth_of_fills(model)}
    return render_template(__name__, "model.qnt.j2", context)


def _depth_of_fills(model: Model) -> int:
    """The longest chain of starts that each add a child in which the next one runs."""
    fillers, depth = set(model.fills), 0
    while fillers and depth < len(model.fills):
        added = [model.forest[child] for filler in fillers for child in model.fills[filler]]
        fillers, depth = {each for each in model.fills if any(child.holds(each) for child in added)}, depth + 1
    return depth


backend = Backend("quint", "Quint specifications, with the model and properties of tla", run, ModelOptions)
