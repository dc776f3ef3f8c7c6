"""Time `fbir monitor` beside a loop that only parses the same JSON, and see that its memory stays flat.

Usage: python tools/bench_monitor.py [EVENTS]
"""

import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from harness import FBIR, Targets, measure

SPECIFICATION = """defmodule Job do
  use Spex.Specification, transition_timeout: 60_000, prune_timeout: 10_000, prunable_states: :terminal
  def_transition :new, :queue, :waiting
  def_transition :waiting, :run, :quick
  def_transition :waiting, :run, :slow
  def_transition :slow, :report, :slow
  def_transition :slow, :finish, :done
  def_transition :quick, :finish, :done
end
"""
GOOD = ("queue", "run", "report", "report", "finish")
BAD = ("queue", "run", "report", "report", "queue")
AT_ONCE = 1000
EPOCH_MS = 1_769_860_800_000
PARSE_ONLY = "import json, sys\nfor line in open(sys.argv[1]): json.loads(line)"


def epoch(at_ms):
    return f'"at_ms": {at_ms}'


def iso(at_ms):
    return f'"at": "{datetime.fromtimestamp(at_ms / 1000, UTC).isoformat(timespec="milliseconds")}"'


def write_log(path, events, actions, stamp):
    """An event each millisecond, of a thousand interleaved instances at a time."""
    with path.open("w") as stream:
        for number in range(events):
            batch, within = divmod(number, AT_ONCE * len(actions))
            instance, action = f"job-{batch * AT_ONCE + within % AT_ONCE}", actions[within // AT_ONCE]
            stream.write(f'{{"instance": "{instance}", "action": "{action}", {stamp(EPOCH_MS + number)}}}\n')


def main():
    most = int(sys.argv[1]) if sys.argv[1:] else 10_000_000
    fewer, targets = most // 10, Targets()
    with tempfile.TemporaryDirectory() as folder:
        specification, log = Path(folder, "job.ex"), Path(folder, "events.jsonl")
        specification.write_text(SPECIFICATION)
        command = [FBIR, "monitor", specification, log]
        for stamp in (epoch, iso):
            write_log(log, fewer, GOOD, stamp)
            short, parsing = measure(command, [sys.executable, "-c", PARSE_ONLY, log])
            print(f"{fewer:,} events, {stamp.__name__} times: {short}; json.loads alone {parsing}")
            print(f"       time over json.loads alone: {short.seconds / parsing.seconds:.2f}")
            targets.at_least("events a second", fewer / short.seconds, 200_000)
        for what, actions, code in (("clean", GOOD, 0), ("a fifth of them forbidden", BAD, 1)):
            write_log(log, most, actions, epoch)
            (long,) = measure(command, runs=1, exits=[code])
            print(f"{most:,} events, {what}: {long}, {most / long.seconds:,.0f} a second")
            targets.at_most("memory over the short log's", long.mebibytes / short.mebibytes, 1.2)
    targets.finish()


if __name__ == "__main__":
    main()
