"""Checking a specification in few words, asking TLC the same questions, and making random specifications."""

import re

from firebreak_ir.behaviour.spec.reader import read_model
from firebreak_ir.behaviour.spec.tla import tla_files
from firebreak_ir.behaviour.spec.verdicts import check
from support import ROOT

PROTOCOLS = ROOT / "specs" / "protocols"
REPAIRS = {"FENCE_WRITES": "true", "CHECK_INBOX": "true", "KEEP_UNUSED_SIGNALS": "true"}
REGRESSIONS = {
    "CLEAR_COMPLETED_AT": "INV-COMP-2",
    "SYNC_SKIPS_CONCLUDED": "INV-REC-2",
    "RECONCILE_FROM_CACHE": "INV-REC-3",
    "STRICT_NEEDS_RECONCILE": "INV-REC-1",
    "STORE_STATUS": "INV-CORE-2",
    "WEBHOOK_ADDS_ATTEMPT": "INV-CORE-3",
    "EXPIRED_LOCK_BLOCKS_UI": "INV-LOCK-2",
    "SYNC_KEEPS_EXPIRED_LOCK": "INV-LOCK-3",
}


def shipped(name):
    return (PROTOCOLS / f"{name}.fbspec").read_text()


def checked(text, max_states=1_000_000, **constants):
    return check(read_model(text, "test.fbspec", constants), max_states)


def verdicts(result):
    return {each.name: each.verdict for each in result.verdicts}


def violated(result):
    return {each.name for each in result.verdicts if each.verdict == "violated"}


def verdict(result, name):
    return next(each for each in result.verdicts if each.name == name)


def labels(result, name):
    return [str(step.label) for step in verdict(result, name).trace]


def run_tlc(tlc, result, names, depth=None):
    """TLC's output on the emitted files, with only these properties left in the configuration, down to this depth."""
    files = tla_files(result.model)
    module, config = files
    files[config] = "\n".join(
        line
        for line in files[config].splitlines()
        if not line.startswith(("INVARIANT", "PROPERTY")) or line.split()[-1] in names
    )
    if depth is not None:
        files[module] = files[module].replace("\n====", f'\nShallow == TLCGet("level") <= {depth}\n====')
        files[config] += "\nCONSTRAINT Shallow"
    arguments = ["-workers", "1", "-fp", "0", *([] if "no-deadlock" in names else ["-deadlock"]), module]
    options = ["-Xmx512m", "-XX:TieredStopAtLevel=1"]
    return tlc.run(files, arguments, timeout=600, java_options=options).stdout.decode()


def assert_tlc_agrees(tlc, result, only=None):
    """TLC stops at a violation, so it gets one run for all that holds, and one for each violation (or `only` these)."""
    claims = [each for each in result.verdicts if each.verdict != "unknown" or each.kind == "reachable"]
    if only is None:
        passing = {each.name for each in claims if each.verdict == "holds" or each.kind == "reachable"}
        output = run_tlc(tlc, result, passing)
        assert "Model checking completed. No error has been found." in output, output
        assert re.findall(r"generated, (\d+) distinct states found, 0 states left", output)[-1] == str(result.states)
        reached = {each.name for each in claims if each.kind == "reachable" and each.trace is not None}
        assert set(re.findall(r'"reached: (.*)"', output)) == reached
    for each in claims:
        if each.verdict == "violated" and each.kind != "reachable" and (only is None or each.name in only):
            # TLC looks for a lasso only once it has every state, and one among the shallow states is just as real.
            output = run_tlc(tlc, result, {each.name}, len(each.trace) + 2 if each.kind == "liveness" else None)
            wanted = {"liveness": "Temporal properties were violated", "deadlock": "Deadlock reached"}
            assert re.search(wanted.get(each.kind, r"Invariant \w+ is violated"), output), f"{each.name}\n{output}"
            if each.kind in ("invariant", "deadlock", "step invariant"):
                # TLC's traces are shortest too. For a step invariant it ends before the step.
                states = max(1, len(re.findall(r"^State \d+:", output, re.MULTILINE)))
                assert states == len(each.trace) + (each.kind != "step invariant"), f"{each.name}\n{output}"


class RandomSpec:
    """`text` is a small, well-typed specification. A `risky` one may meet values outside their ranges."""

    def __init__(self, rng, risky=False):
        self.rng, self.risky, self.helpers, self.serial = rng, risky, False, 0
        self.actions = [(f"act{n}", rng.random() < 0.5) for n in range(rng.randint(3, 5))]
        lines = [
            f"const FLAG = {rng.choice(['true', 'false'])}",
            "type Id = 1..2",
            "type Mode = {red, green, blue}",
            f"var n: -1..2 = {rng.randint(-1, 2)}",
            "var flag: bool = false",
            "var mode: Mode = red",
            "var owner: Id? = none",
            "var cells[i: Id]: 0..1 = i - 1",
            "var grid[{red, blue}, bool]: bool? = none",
            f"def test(x: Id) = {self.condition(2, ['x'])}",
            f"def amount = {self.number(2, [])}",
        ]
        self.helpers = True
        for name, has_parameter in [*self.actions, rng.choice(self.actions)]:
            ids = ["p"] * has_parameter
            guard, body = self.condition(1, ids), self.block(2, ids)
            lines.append(f"action {name}{'(p: Id)' * has_parameter} when {guard} do {body} end")
        lines += [f"fair {name}" for name, _ in self.actions if rng.random() < 0.8]
        lines += [
            f"final {self.condition(1, [])}",
            f"invariant inv-1: {self.condition(2, [])} or {self.condition(2, [])}",
            f"step invariant step-1: {self.by()} implies after({self.number(1, [])}) >= {self.number(1, [])}",
            f"reachable reach-1: {self.condition(2, [])} and {self.condition(1, [])}",
            f"liveness live-1: {self.condition(1, [])} leads to {self.condition(1, [])}",
            f"liveness live-2(q: Id): {self.condition(1, ['q'])} leads to {self.condition(2, ['q'])}",
        ]
        self.text = "\n".join(lines)

    def pick(self, *makers):
        return self.rng.choice(makers)()

    def one_of(self, words):
        return self.rng.choice(words.split())

    def fresh(self):
        self.serial += 1
        return f"k{self.serial}"

    def by(self):
        name, has_parameter = self.rng.choice(self.actions)
        return f"by {name}({self.id([])})" if has_parameter and self.rng.random() < 0.5 else f"by {name}"

    def id(self, ids):
        rare = ["owner", "(n + 1)"] if self.risky and self.rng.random() < 0.2 else []
        return self.rng.choice([*ids, *ids, *rare, "1", "2", "(if owner == none then 1 else owner)"])

    def cell(self):
        colour = "mode" if self.risky and self.rng.random() < 0.2 else self.one_of("red blue")
        return f"grid[{colour}, {self.one_of('flag true')}]"

    def number(self, depth, ids):
        if depth == 0:
            return self.rng.choice(["n", "n", "0", "1", "-1", f"cells[{self.id(ids)}]", *["amount"] * self.helpers])
        name, less = self.fresh(), depth - 1
        return self.pick(
            lambda: self.number(0, ids),
            lambda: f"({self.number(less, ids)} {self.one_of('+ - *')} {self.number(less, ids)})",
            lambda: f"({self.number(less, ids)} {self.one_of('/ %')} {self.id(ids)})",
            lambda: f"(if {self.condition(less, ids)} then {self.number(less, ids)} else {self.number(less, ids)})",
            lambda: f"count({name} in Id, {name}b in bool: {name}b and {self.condition(less, [*ids, name])})",
        )

    def condition(self, depth, ids):
        name, less = self.fresh(), depth - 1
        if depth == 0:
            return self.pick(
                lambda: self.one_of("flag flag flag FLAG"),
                lambda: f"{self.rng.choice(['n', f'cells[{self.id(ids)}]'])} {self.one_of('== != < <= > >=')} 1",
                lambda: f"mode {self.one_of('== !=')} {self.one_of('red green blue')}",
                lambda: f"owner {self.rng.choice(['in', 'not in'])} {{none, {self.id(ids)}}}",
                lambda: f"{self.cell()} {self.one_of('== !=')} {self.one_of('none true flag')}",
                lambda: "(owner == none or cells[owner] == 0)",
                lambda: f"test({self.id(ids)})" if self.helpers else "flag",
            )
        return self.pick(
            lambda: self.condition(0, ids),
            lambda: f"(not {self.condition(less, ids)})",
            lambda: f"({self.condition(less, ids)} {self.one_of('and or or implies')} {self.condition(less, ids)})",
            lambda: f"{self.number(less, ids)} {self.one_of('== != < >=')} {self.number(less, ids)}",
            lambda: f"{self.one_of('all any')}({name} in Id: {self.condition(less, [*ids, name])})",
        )

    def block(self, depth, ids):
        return " ".join(self.statement(depth, ids) for _ in range(self.rng.randint(1, 3)))

    def statement(self, depth, ids):
        name, less = self.fresh(), depth - 1
        if depth and self.rng.random() < 0.3:
            return self.pick(
                lambda: f"if {self.condition(1, ids)} do {self.block(less, ids)} else {self.block(less, ids)} end",
                lambda: f"for {name} in Id do {self.block(less, [*ids, name])} end",
            )
        return self.pick(
            lambda: "n = n + 1" if self.risky and self.rng.random() < 0.5 else f"n = {self.number(1, ids)} % 4 - 1",
            lambda: f"flag = {self.condition(1, ids)}",
            lambda: f"mode = if {self.condition(0, ids)} then {self.one_of('red green')} else blue",
            lambda: f"owner = {self.rng.choice(['none', self.id(ids), 'if flag then owner else 2'])}",
            lambda: f"cells[{self.id(ids)}] = {self.number(1, ids)} % 2",
            lambda: f"{self.cell()} = {self.one_of('none flag true')}",
        )
