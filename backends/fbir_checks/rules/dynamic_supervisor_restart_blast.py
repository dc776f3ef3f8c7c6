"""Each DynamicSupervisor whose children are known from the calls that start them."""

from collections.abc import Iterator
from dataclasses import replace

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import entries
from firebreak_ir import Finding, Rule
from firebreak_ir import words as w

_POOL = "{DynamicSupervisor, name: Shop.Carts}"
_START = "DynamicSupervisor.start_child(Shop.Carts, Shop.Cart)"
RULE = Rule(
    "dynamic_supervisor_restart_blast",
    "low",
    "A DynamicSupervisor's restart ends all its children for good.",
    "Its children are started on demand and are in no child list, so it comes back empty. Their pids and names "
    "lead nowhere until something starts them again. It is low where they hold state, and info otherwise.",
    "Put a process that starts them again after it, under rest_for_one, or start each on first use.",
    bad=example(_POOL, module("Shop.Cart", f"def open, do: {_START}")),
    good=example(
        f"{_POOL}, Shop.Opener",
        module("Shop.Cart"),
        module("Shop.Opener", f"def init(_), do: {_START}"),
        options="strategy: :rest_for_one",
    ),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    if (modules := evidence.modules) is None:
        return
    stateful = {facts.name for facts in modules if facts.is_stateful}
    places = {process.bundle.name: process for process in reversed(evidence.forest.processes) if process.bundle}
    for bundle in evidence.forest.document.supervisors:
        children = entries(bundle.extra, "dynamic_children", module=str)
        # What a start adds is either added again, or is not_whole_after_restart's to report.
        children = [child for child in children if not child.get("started_by")]
        names = sorted({child["module"] for child in children} - {"(unresolved)"})
        if bundle.extra.get("dynamic") is not True or not names:
            continue
        has_state = not stateful.isdisjoint([*names, *(str(child.get("starts")) for child in children)])
        finding = evidence.finding(
            "dynamic_supervisor_restart_blast",
            "low" if has_state else "info",
            places[bundle.name],
            f"It comes back empty from a restart: every running {w.listing(names)} stops"
            f"{', with its state,' if has_state else ''} and none is started again.",
            {"dynamic_children": names, "stateful": has_state},
        )
        yield replace(finding, assumptions=("nothing starts its children again after a restart",))
