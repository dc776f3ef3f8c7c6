"""Each :DOWN clause that cannot run, since a link ends the process first."""

from collections.abc import Iterator

from fbir_checks.evidence import Evidence
from fbir_checks.examples import example, module
from fbir_checks.facts import entries, site
from firebreak_ir import Finding, Rule
from firebreak_ir import words as w


def _shop(start: str) -> str:
    body = f"""
        def handle_cast({{:print, job}}, failed) do
          Process.monitor({start}(fn -> IO.puts(job) end))
          {{:noreply, failed}}
        end

        def handle_info({{:DOWN, _, :process, _, reason}}, failed), do: {{:noreply, [reason | failed]}}
        """
    return example("Shop.Printer", module("Shop.Printer", body))


RULE = Rule(
    "link_defeats_monitor",
    "medium",
    "A :DOWN clause can never run, because a link ends the process first.",
    "The server is linked to the process that it monitors, and does not trap exits. A crash of that process kills the "
    "server, so the clause that was written for it runs only after a normal exit. Task.async links too, and a clause "
    "for :EXIT never runs at all.",
    "Start the process without a link, with Task.Supervisor.async_nolink for a task; or trap exits.",
    bad=_shop("spawn_link"),
    good=_shop("spawn"),
)


def find(evidence: Evidence) -> Iterator[Finding]:
    for name in sorted(evidence.conduct):
        for row in entries(evidence.conduct[name], "moot_monitors", helper=str)[:1]:
            helper = {"spawn_link": "a process", "Elixir.Task": "a task"}.get(row["helper"], w.short(row["helper"]))
            yield evidence.finding(
                RULE.id,
                "medium",
                name,
                f"It has a clause for the {'exit' if row.get('clause') else ':DOWN'} of {helper}, but is linked to "
                "that and does not trap exits. A crash of that process kills it before the clause can run.",
                {"helper": row["helper"]},
                sites=[site(row, "the link")],
                names=[name, row["helper"]],
                cure="Trap exits in init."
                if row.get("clause")
                else "Start it without a link, or trap exits and handle :EXIT in the place of :DOWN.",
            )
