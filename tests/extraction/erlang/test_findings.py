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


@pytest.mark.parametrize(("handler", "found"), [("handle_info", True), ("handle_config_change", False)])
def test_another_behaviours_handler_does_not_run_in_the_server(handler, found):
    files = {"top.erl": supervisor("[w(a)]"), "a.erl": server("a", below=f"{handler}(go, S) -> {{noreply, get(), S}}.")}
    assert any(finding.check == "deadlock" for finding in check(read(files)).findings) == found


@pytest.mark.parametrize(
    ("strategy", "more", "found"),
    [
        ("one_for_one", "ok", True),
        ("rest_for_one", "ok", False),
        ("one_for_one", "erlang:send_after(9, self(), go)", False),
    ],
)
def test_children_that_only_an_event_tops_up_are_lost_with_their_supervisor(strategy, more, found):
    filling = f"""handle_info(go, S) ->
        Missing = nodes() -- [Id || {{Id, _, _, _}} <- supervisor:which_children(pool)],
        [supervisor:start_child(pool, {{N, {{peer, start_link, []}}, permanent, 1, worker, []}}) || N <- Missing],
        {more}, {{noreply, S}}."""
    files = {
        "top.erl": supervisor("[w(pool), w(a)]", f"{{{strategy}, 3, 10}}"),
        "pool.erl": supervisor(name="pool"),
        "peer.erl": server("peer").replace("{local, ?MODULE}, ", ""),
        "a.erl": server("a", below=filling),
    }
    assert any(finding.check == "not_whole_after_restart" for finding in check(read(files)).findings) == found
