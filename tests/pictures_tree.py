"""One tree with each part of the wide model that a picture shows."""

from support import raw, sup, worker

_USES = [{"resource": "database", "when": "init"}, {"resource": "database", "when": "timer", "every_ms": 2000}]
WIDE = raw(
    sup(
        "App",
        worker("Reg", library=True, type="supervisor"),
        worker("Repo", library=True, type="supervisor", budget={"max_restarts": 0, "max_seconds": 5}),
        worker("Shard", instances=5),
        sup("Dep", "Inner", sup("Deeper", "Innermost"), dependency=True),
        sup("Pool", dynamic_children=[worker("Session", links=["Reg"], uses=_USES)]),
    )
)
