"""Random single edits to a tree, each with the kind of finding that it must give."""

import copy

from support import call, raw, sup, worker

RESTARTS = ["permanent", "transient", "temporary"]
STRATEGIES = ["one_for_one", "one_for_all", "rest_for_one"]


class Tree:
    """Two applications in `support`'s notation. Workers named Twin repeat, within a supervisor and across them."""

    def __init__(self, rng):
        self.rng = rng
        self.count = 0
        self.roots = [self._grow(0), self._grow(1)]
        names = [child["module"] for node in self.nodes() for child in node["children"] if _is_unique_worker(child)]
        pairs = {tuple(sorted(rng.sample(names, 2))) for _ in range(3)}
        self.edges = [call(*pair, rng.random() < 0.2, rng.choice(["call", "cast"])) for pair in sorted(pairs)]
        self.edges.append(call("Live", names[0]))

    def name(self, prefix):
        self.count += 1
        return f"{prefix}{self.count}"

    def _grow(self, level):
        rng = self.rng
        children = [worker(self.name("W"), rng.choice(RESTARTS)) for _ in range(rng.randint(2, 3))]
        children += [worker("Twin", rng.choice(RESTARTS)) for _ in range(rng.randint(0, 3))]
        children += [self._grow(level + 1) for _ in range(rng.randint(1, 2) if level < 2 else 0)]
        rng.shuffle(children)
        settings = {"strategy": rng.choice(STRATEGIES), "budget": (rng.randint(1, 3), rng.randint(2, 9))}
        return sup(self.name("S"), **settings) | {"children": children}

    def nodes(self, *tops):
        for node in tops or self.roots:
            yield node
            for child in node["children"]:
                if "sup" in child:
                    yield from self.nodes(child)

    def pick(self, wanted=lambda child: True):
        """A child list, and the index of a wanted entry in it."""
        rows = [node["children"] for node in self.nodes()]
        return self.rng.choice([(row, i) for row in rows for i, child in enumerate(row) if wanted(child)])

    def node(self):
        return self.rng.choice([*self.nodes()])

    def insert(self, node, child):
        node["children"].insert(self.rng.randint(0, len(node["children"])), child)

    def raw(self):
        names = {"Live"} | {child.get("module") for node in self.nodes() for child in node["children"]}
        names |= {child["module"] for node in self.nodes() for child in node["x"].get("dynamic_children", ())}
        names |= {node["sup"] for node in self.nodes()}
        edges = [edge for edge in self.edges if {edge["from"], edge["to"]} <= names]
        return copy.deepcopy(raw(*self.roots, edges=edges))


def _is_worker(child):
    return "sup" not in child


def _is_unique_worker(child):
    return _is_worker(child) and child["module"] not in ("Twin", "New", None)


def _other(tree, choices, present):
    return tree.rng.choice([each for each in choices if each != present])


def supervisor_added(tree):
    inner = sup(tree.name("S")) | {"children": [worker(tree.name("W"))]}
    added = sup(tree.name("S")) | {"children": [worker(tree.name("W")), inner]}
    if tree.rng.random() < 0.3:
        tree.roots.append(added)
    else:
        tree.insert(tree.node(), added)


def supervisor_removed(tree):
    row, index = tree.pick(lambda child: "sup" in child)
    del row[index]


def supervisor_reparented(tree):
    row, index = tree.pick(lambda child: "sup" in child)
    moved = row.pop(index)
    if tree.rng.random() < 0.3:
        tree.roots.append(moved)
    else:
        tree.insert(tree.rng.choice([node for node in tree.nodes() if node["children"] is not row]), moved)


def strategy_changed(tree):
    node = tree.node()
    node["strategy"] = _other(tree, [*STRATEGIES, "simple_one_for_one", None], node["strategy"])


def _budget(*steps):
    def edit(tree):
        node, (restarts, seconds) = tree.node(), tree.rng.choice(steps)
        node["budget"] = max(0, node["budget"][0] + restarts), max(1, node["budget"][1] + seconds)

    return edit


def child_added(tree):
    tree.insert(tree.node(), worker(tree.rng.choice(["Twin", "New", None]), tree.rng.choice(RESTARTS)))


def child_dropped(tree):
    row, index = tree.pick(_is_worker)
    del row[index]


def child_moved(tree):
    row, index = tree.pick(_is_worker)
    tree.insert(tree.rng.choice([node for node in tree.nodes() if node["children"] is not row]), row.pop(index))


def children_reordered(tree):
    row = tree.node()["children"]
    before = list(row)
    while row == before:
        tree.rng.shuffle(row)


def restart_changed(tree):
    row, index = tree.pick()
    row[index]["restart"] = _other(tree, RESTARTS, row[index]["restart"])


def worker_to_supervisor(tree):
    row, index = tree.pick(_is_unique_worker)
    below = sup(row[index]["module"], restart=row[index]["restart"]) | {"children": [worker(tree.name("W"))]}
    row[index] = tree.rng.choice([below, row[index] | {"type": "supervisor", "is_supervisor": True}])


def crossing_added(tree):
    row, index = tree.pick(_is_unique_worker)
    known = {(edge["from"], edge["to"]) for edge in tree.edges} | {(row[index]["module"],) * 2}
    others, at = tree.pick(lambda c: _is_worker(c) and c["module"] and (c["module"], row[index]["module"]) not in known)
    tree.edges.append(call(others[at]["module"], row[index]["module"], tree.rng.random() < 0.5))


def crossing_removed(tree):
    tree.edges.pop(tree.rng.randrange(len(tree.edges)))


def _crossing(**values):
    def edit(tree):
        tree.edges[-1] |= values

    return edit


def _entry(before, after):
    """An edit of a worker's optional keys. `prepare` gives the old side what the edit starts from."""

    def edit(tree):
        for key in before:
            del tree.chosen[key]
        tree.chosen |= after

    def prepare(tree):
        row, index = tree.pick(_is_unique_worker)
        tree.chosen = row[index]
        tree.chosen |= before

    edit.prepare = prepare
    return edit


def _uses(*whens, **more):
    return {"uses": [{"resource": "database", "when": when, **more} for when in whens]}


def _make_dynamic(tree):
    row, index = tree.pick(_is_unique_worker)
    node = next(node for node in tree.nodes() if node["children"] is row)
    tree.chosen = row.pop(index)
    node["x"] = {"dynamic_children": [tree.chosen]}


def starter_added(tree):
    row, index = tree.pick(_is_unique_worker)
    tree.chosen["started_by"] = [row[index]["module"]]


starter_added.prepare = _make_dynamic


def link_added(tree):
    (row, index), (others, at) = tree.pick(_is_unique_worker), tree.pick(_is_unique_worker)
    row[index][tree.rng.choice(["links", "helpers"])] = [others[at]["module"]]


def auto_shutdown_changed(tree):
    node = tree.node()
    node["x"] = node["x"] | {"auto_shutdown": tree.rng.choice(["any_significant", "all_significant"])}


def _limit(before, after):
    def edit(tree):
        tree.chosen["x"] = tree.chosen["x"] | {"max_children": after}

    def prepare(tree):
        tree.chosen = tree.node()
        tree.chosen["x"] = tree.chosen["x"] | {"max_children": before}

    edit.prepare = prepare
    return edit


WIDE_EDITS = {
    "max_children_lowered": _limit("infinity", 5),
    "max_children_changed": _limit(5, None),
    "child_now_conditional": _entry({}, {"conditional": True}),
    "child_now_unresolved": _entry({}, {"unresolved": ["its restart type is not known"], "open": ["restart"]}),
    "child_now_dynamic": _make_dynamic,
    "starter_added": starter_added,
    "link_added": link_added,
    "auto_shutdown_changed": auto_shutdown_changed,
    "pool_grown": _entry({"instances": 2}, {"instances": 5}),
    "child_now_significant": _entry({}, {"significant": True}),
    "trap_exit_added": _entry({"helpers": ["Task"]}, {"helpers": ["Task"], "traps_exit": True}),
    "use_added": _entry({}, _uses("continue")),
    "use_now_handled": _entry(_uses("message"), _uses("message", handled=True)),
    "use_now_in_init": _entry(_uses("continue"), _uses("init")),
    "use_changed": _entry(_uses("timer", every_ms=9000), _uses("timer", every_ms=100)),
}
EDITS = {
    edit.__name__: edit
    for edit in (
        *(supervisor_added, supervisor_removed, supervisor_reparented, strategy_changed, worker_to_supervisor),
        *(child_added, child_dropped, child_moved, children_reordered, restart_changed),
        *(crossing_added, crossing_removed),
    )
} | {
    "budget_loosened": _budget((1, 0), (0, -1), (2, -1)),
    "budget_tightened": _budget((-1, 0), (0, 5), (-1, 5)),
    "budget_changed": _budget((1, 1), (-1, -1)),
    "crossing_now_async": _crossing(kind="cast", sync=False),
    "crossing_now_in_init": _crossing(in_init=True),
    "crossing_kind_changed": _crossing(kind="whereis"),
}


def reshuffled(data, rng):
    """The same document with its bundles, crossings and keys in another order, and with other source positions."""

    def mixed(value):
        if isinstance(value, list):
            return [mixed(each) for each in value]
        if not isinstance(value, dict):
            return value
        if "schema_version" not in value:
            value = value | {"file": rng.choice(["lib/a.ex", "lib/b.ex"]), "line": rng.randint(1, 99)}
        for key in ("supervisors", "inbound_crossings", "internal_edges", "dynamic_children", "uses"):
            rng.shuffle(value.get(key, []))
        return {key: mixed(value[key]) for key in rng.sample(sorted(value), len(value))}

    return mixed(copy.deepcopy(data))
