"""Work in a copy of the process. Each case runs in a process of its own, since the test runner has threads."""

import os
import subprocess
import sys
import textwrap

import pytest

from support import ROOT

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
PRELUDE = """
import os, sys, tempfile, threading, time
from firebreak_ir.engines.forking import meanwhile
os.sched_getaffinity = lambda _: {0, 1}
"""


def output(script, *arguments):
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + textwrap.dedent(script), *arguments],
        capture_output=True,
        text=True,
        cwd=ROOT,
        timeout=60,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_a_large_result_comes_from_another_process_and_nothing_is_printed_twice():
    script = """
        print("once")
        with meanwhile(lambda: [os.getpid(), "x" * 10**6]) as result:
            pid, text = result()
        print(pid != os.getpid(), len(text))
        """
    assert output(script) == "once\nTrue 1000000\n"


@pytest.mark.parametrize("work", ["1 / 0", "os._exit(3)", "object()"])
def test_work_that_fails_gives_nothing(work):
    assert output(f"with meanwhile(lambda: {work}) as result: print(result())") == "None\n"


def test_a_program_with_threads_is_not_copied():
    script = """
        threading.Thread(target=time.sleep, args=(60,), daemon=True).start()
        with meanwhile(lambda: 1) as result:
            print(result())
        """
    assert output(script) == "None\n"


def test_work_that_is_no_longer_wanted_is_ended_and_cleans_up(tmp_path):
    script = """
        def work():
            with tempfile.TemporaryDirectory(dir=sys.argv[1]) as scratch:
                open(os.path.join(scratch, "begun"), "w").close()
                time.sleep(600)

        with meanwhile(work):
            while not any(files for _, _, files in os.walk(sys.argv[1])):
                time.sleep(0.01)
        print(os.listdir(sys.argv[1]))
        """
    assert output(script, tmp_path) == "[]\n"


@pytest.mark.parametrize("new", ["specs/projects/chat", "nowhere"])
def test_diff_says_the_same_on_one_core_and_on_two(new):
    script = """
        sys.stderr = sys.stdout
        cores = int(sys.argv[1])
        sys.argv[1:] = ["diff", "specs/projects/bookshop", sys.argv[2], "--no-cache"]
        os.sched_getaffinity = lambda _: range(cores)
        from firebreak_ir.cli.app import main
        try:
            main()
        except SystemExit as end:
            print("exit", end.code)
        """
    one, two = (output(script, cores, new) for cores in "12")
    assert one == two
    assert one.startswith("specs/projects/bookshop: ")
    assert one.endswith("exit 2\n" if new == "nowhere" else "exit 1\n")
