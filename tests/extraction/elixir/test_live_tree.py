import os
import shutil
import subprocess
from pathlib import Path

from firebreak_ir import Forest, loads
from firebreak_ir.extraction.extract import extract

HERE = Path(__file__).parent


def extracted_lines(forest, supervisor, depth=0):
    yield f"{depth} supervisor {supervisor.strategy} {supervisor.max_restarts} {supervisor.max_seconds}"
    for process in (forest[place] for place in supervisor.children):
        child = process.child
        shutdown = child.extra.get("shutdown", "infinity" if child.type == "supervisor" else 5000)
        starts = child.extra.get("starts", child.module)
        yield f"{depth} child {child.extra['id']} {starts} {child.restart} {child.type} {shutdown}"
        if process.bundle:
            yield from extracted_lines(forest, process, depth + 1)


def test_the_extracted_tree_is_the_one_that_elixir_starts(program, tmp_path):
    project = shutil.copytree(HERE / "depot", tmp_path / "depot")
    command = [program("mix", "elixir"), "run", HERE / "live_tree.exs"]
    environment = {**os.environ, "MIX_HOME": str(tmp_path), "MIX_ENV": "prod", "MIX_QUIET": "1"}
    ran = subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True, timeout=120)
    assert ran.returncode == 0, ran.stderr

    # The compile has left a _build folder, which must make no difference.
    extraction = extract(project)
    forest = Forest.of(loads(extraction.data))
    (root,) = forest.roots
    assert list(extracted_lines(forest, forest[root])) == ran.stdout.splitlines()
    assert len(forest) == 20
    assert "(0 conditional)" in extraction.summary
    assert extraction.summary.endswith("Unresolved: nothing.")
