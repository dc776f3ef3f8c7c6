"""Quint specifications of supervisors: the model and the properties of the TLA+ backend."""

from firebreak_ir import Artifact, Backend, Document, ModelOptions, Result, Skipped, models_of, render_template


def run(document: Document, options: ModelOptions) -> Result:
    """`<Supervisor>.qnt` for each supervisor with children."""
    models, skipped = models_of(document, options)
    artifacts = [Artifact(f"{m.name}.qnt", render_template(__name__, "model.qnt.j2", {"model": m})) for m in models]
    notes = [model.warning for model in models if model.warning]
    return Result(artifacts, skipped=[Skipped(*entry) for entry in skipped.items()], notes=notes)


backend = Backend("quint", "Quint specifications, with the model and properties of tla", run, ModelOptions)
