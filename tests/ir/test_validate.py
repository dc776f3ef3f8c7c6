import copy
import json
import random

import pytest

from firebreak_ir import Forest, InputError, InvalidDocumentError, load, loads
from support import DATA, call, fbir, random_raw, raw, sup, worker, write


def good():
    """Bundle 0 is App, and bundle 1 is Store."""
    return raw(
        sup("Elixir.App", sup("Elixir.Store", "Elixir.Cache"), "Elixir.Web"), edges=[call("Elixir.Web", "Elixir.Cache")]
    )


def problems(data, *flags):
    called = fbir("validate", "-", "--format", "json", *flags, stdin=data)
    return called.code, called.json["documents"][0]["problems"]


def changed(index, **keys):
    data = good()
    data["supervisors"][index].update(keys)
    return data


@pytest.mark.parametrize("tree", sorted((DATA / "trees").iterdir()), ids=lambda path: path.name)
def test_real_trees_are_strictly_valid(tree):
    assert fbir("validate", "--strict", tree).code == 0


def test_every_problem_is_reported_at_once_with_its_place(tmp_path):
    data = changed(1, strategy="one_for_al", max_restarts=True, max_seconds=0, parent="Elixir.Ap")
    data["supervisors"][1]["childs"] = data["supervisors"][1].pop("children")
    data["supervisors"].append(copy.deepcopy(data["supervisors"][0]) | {"max_restarts": -1})
    path = write(tmp_path / "model.json", data)
    called = fbir("validate", path, "--format", "json")
    found = {each["pointer"]: each for each in called.json["documents"][0]["problems"]}
    assert called.code == 1
    assert "Did you mean one_for_all?" in found["/supervisors/1/strategy"]["message"]
    assert "Did you mean 'children'" in found["/supervisors/1"]["message"]
    assert "Did you mean App?" in found["/supervisors/1/parent"]["message"]
    assert "named twice" in found["/supervisors/2/supervisor"]["message"]
    lines = path.read_text().splitlines()
    for pointer, text in [("1/max_restarts", "true"), ("1/max_seconds", "0"), ("2/max_restarts", "-1")]:
        problem = found[f"/supervisors/{pointer}"]
        assert lines[problem["line"] - 1].strip() == f'"{pointer[2:]}": {text},'
        assert (problem["severity"], problem["file"]) == ("error", str(path))
    assert found["/supervisors/1/strategy"]["supervisor"] == "Elixir.Store"


def test_a_newer_version_is_all_that_is_said():
    code, (problem,) = problems({"schema_version": 2, "supervisors": [{"other": 1}]})
    assert code == 1
    assert "newer" in problem["message"]


def test_a_cycle_of_parents_is_an_error():
    code, found = problems(changed(0, parent="Elixir.Store"))
    assert code == 1
    assert [each["message"] for each in found if each["severity"] == "error"] == [
        "the parent links form a cycle: App -> Store -> App. A root's parent is null."
    ]


def test_a_duplicate_key_is_an_error_at_its_second_line():
    text = json.dumps(good()).replace('"max_restarts": 3', '"max_restarts": 3,\n"max_restarts": 9', 1)
    code, (problem,) = problems(text)
    assert (code, problem["line"], problem["pointer"]) == (1, 2, "/supervisors/0/max_restarts")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (changed(1, parent="Elixir.Gone"), "is missing from the document"),
        (changed(0, children=[worker("Elixir.Web")]), "does not list it"),
        (changed(1, inbound_crossings=[call("X", "Elixir.Web")]), "not inside"),
        (changed(1, inbound_crossings=[call("X", "Elixir.Cach")]), "Did you mean Cache?"),
        (changed(0, inbound_crossings=[call("Elixir.Web", "Elixir.Cache")]), "comes from outside"),
        (changed(1, inbound_crossings=[call("X", "Elixir.Cache", kind="cast", sync=True)]), "does not block"),
        (changed(1, children=[worker("Elixir.Cache"), worker(None)]), "unnamed worker"),
        (changed(1, children=[worker("Elixir.Cache"), worker("Elixir.App", type="supervisor")]), "its own ancestor"),
        (changed(1, line="seven"), "It is ignored"),
    ],
)
def test_warnings_are_errors_only_under_strict(data, words):
    code, found = problems(data)
    assert code == 0
    assert any(words in each["message"] for each in found)
    assert problems(data, "--strict")[0] == 1


def test_unknown_keys_stay_readable():
    data = changed(1, owner={"team": "data"}) | {"producer": "x"}
    data["supervisors"][1]["children"][0]["note"] = 1
    data["supervisors"][1]["inbound_crossings"][0]["why"] = "reads"
    document = loads(data)
    store = document.by_name["Elixir.Store"]
    assert not document.warnings
    assert (document.extra, store.extra) == ({"producer": "x"}, {"owner": {"team": "data"}})
    assert (store.children[0].extra, store.inbound_crossings[0].extra) == ({"note": 1}, {"why": "reads"})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("preamble", ["", "Compiling 3 files (.ex)\n{:ok, 1}\n[info] up\nGenerated app app\n"])
def test_files_as_people_have_them_give_the_clean_document(tmp_path, encoding, preamble):
    text = preamble + json.dumps(good(), indent=2) + "\n"
    (tmp_path / "model.json").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    document = load(tmp_path / "model.json")
    assert document == loads(good())
    assert len(document.warnings) == bool(preamble)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ('{"schema_version": 1, "supervisors": [', "cut short"),
        ("[]", "must be an object"),
        ('{"schema_version": NaN}', "NaN"),
        ('{"a": ' + "[" * 100_000, "nests too deeply"),
        ('{"schema_version": 1, "supervisors": []} {}', "text follows"),
        ("** (Mix) The task could not be found", "not valid JSON"),
    ],
    ids=lambda value: value[:20],
)
def test_broken_json_is_named_as_such(text, words):
    with pytest.raises(InvalidDocumentError, match=words):
        loads(text)


def test_only_validate_exits_1_on_an_invalid_document(tmp_path):
    assert fbir("check", stdin=changed(0, max_seconds=0)).code == 2
    assert fbir("validate", tmp_path / "missing.json").code == 2


def chain(depth, copies=1):
    def bundle(n):
        child = worker(f"S{n + 1}", type="supervisor", is_supervisor=True) if n + 1 < depth else worker("W")
        return raw(sup(f"S{n}"))["supervisors"][0] | {
            "parent": f"S{n - 1}" if n else None,
            "children": [child] * copies,
        }

    return {"schema_version": 1, "supervisors": [bundle(n) for n in range(depth)]}


def test_the_limits(tmp_path):
    assert fbir("check", stdin=chain(1000)).code == 0
    assert fbir("simulate", "-", "--crash", "W", "--times", 100, stdin=chain(1000)).code == 0
    with pytest.raises(InputError, match="deeper than the limit of 1,000"):
        loads(chain(1001))
    with pytest.raises(InputError, match="past the limit of 1,000,180 processes"):
        loads(chain(60, copies=2))
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(256 * 2**20 + 1)
    with pytest.raises(InputError, match="larger than the limit of 256 MiB"):
        load(tmp_path / "huge.json")


def test_no_damage_gives_anything_but_a_document_or_a_clean_error():
    rng = random.Random(0)
    junk = [
        None,
        True,
        -1,
        1.5,
        3.0,
        10**30,
        "",
        "\ud800",
        "Elixir.App",
        "Elixir.Store",
        [],
        [[]],
        {},
        [None],
        {"a": 1},
    ]
    outcomes = set()
    for _ in range(600):
        data = good()
        for _ in range(rng.randint(1, 2)):
            node = data
            while True:
                key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
                if not (node[key] and isinstance(node[key], dict | list)) or rng.random() < 0.15:
                    break
                node = node[key]
            node[key] = copy.deepcopy(rng.choice(junk))
        try:
            outcomes.add(len(Forest.of(loads(data))) > 0)
        except InvalidDocumentError as error:
            outcomes.add("refused" if all(problem.line >= 1 for problem in error.problems) else "no line")
    assert outcomes - {False} == {True, "refused"}


def test_the_quick_look_at_a_plain_forest_misses_no_warning(monkeypatch):
    def problems(data):
        try:
            return loads(data).warnings
        except InvalidDocumentError as error:
            return error.problems

    damaged = []
    for seed in range(300):
        rng = random.Random(seed)
        data = random_raw(rng, init_calls=3)
        bundle, name = rng.choice(data["supervisors"]), rng.choice(["S0", "S1", "S2", "W0", "W1", "W2", "Ghost", None])
        edge = rng.choice(bundle["inbound_crossings"] or [{}])
        holder, key = rng.choice([(bundle, "parent"), (bundle["children"][0], "module"), (edge, "to"), (edge, "from")])
        holder[key] = name
        edge["kind"] = rng.choice(["call", "call", "call", "cast"])
        damaged.append(data)
    quick = [*map(problems, damaged)]
    monkeypatch.setattr("firebreak_ir.ir.contract._is_plainly_right", lambda document: False)
    assert quick == [*map(problems, damaged)]
    assert 50 < sum(map(bool, quick)) < 250
