"""TLA+ specifications of supervisors, with a TLC configuration for each."""

from firebreak_ir import Artifact, Backend, Document, ModelOptions, Result, Skipped, models_of, render_template


def run(document: Document, options: ModelOptions) -> Result:
    """`<Supervisor>.tla` and `<Supervisor>.cfg` for each supervisor with children."""
    models, skipped = models_of(document, options)
    artifacts = [
        Artifact(f"{model.name}.{kind}", render_template(__name__, f"model.{kind}.j2", {"model": model}))
        for model in models
        for kind in ("tla", "cfg")
    ]
    notes = [model.warning for model in models if model.warning]
    return Result(artifacts, skipped=[Skipped(*entry) for entry in skipped.items()], notes=notes)


backend = Backend("tla", "TLA+ specifications that TLC checks", run, ModelOptions)
