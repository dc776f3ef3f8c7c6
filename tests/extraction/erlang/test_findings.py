import pytest

from erlang_projects import read, server, supervisor
from firebreak_ir import check

RECORD = "-record(entry, {from}).\n"


@pytest.mark.parametrize(
    ("sent", "kept", "found"),
    [
        ("self()", "x:add(Sent, S)", True),
        ("#entry{from = self()}", "x:write(Sent, S)", False),
        ("#entry{from = self()}", "[Sent | S]", True),
    ],
)
def test_a_record_that_names_its_sender_is_a_registration_only_if_it_is_kept(sent, kept, found):
    files = {
        "src/top.erl": supervisor("[w(log), w(a)]"),
        "src/log.erl": server("log", below=f"handle_call({{put, Sent}}, _, S) -> {{reply, ok, {kept}}}."),
        "src/a.erl": server("a", f"gen_server:call(log, {{put, {sent}}})").replace("get() ->", f"{RECORD}get() ->"),
    }
    assert any(finding.check == "not_whole_after_restart" for finding in check(read(files)).findings) == found


@pytest.mark.parametrize("behaviour", ["supervisor2", "brod_supervisor3"])
def test_a_restart_type_that_is_not_otps_is_left_open(behaviour):
    source = supervisor("[{a, {a, start_link, []}, {permanent, 5}, 1, worker, []}]", "{one_for_all, 2, 3}")
    (top,) = read(source.replace("supervisor", behaviour)).supervisors
    assert (top.strategy, top.children[0].extra["open"]) == ("one_for_all", ["restart"])
