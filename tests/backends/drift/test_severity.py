from support import call, fbir, raw, sup, worker, write


def worst(tmp_path, old, new):
    called = fbir("diff", write(tmp_path / "old.json", old), "-", "--format", "json", stdin=new)
    return called.json["findings"][0]


def test_an_init_call_into_another_application_is_a_storm(tmp_path):
    trees = sup("Core", "Repo"), sup("Web", "Endpoint")
    old, new = (raw(*trees, edges=[call("Endpoint", "Repo", in_init=flag)]) for flag in (False, True))
    finding = worst(tmp_path, old, new)
    assert (finding["severity"], len(finding["witness"]["events"])) == ("high", 2)


def test_a_child_that_now_ends_the_root_far_sooner_than_any_did_is_high(tmp_path):
    old, new = (raw(sup("App", sup("Sub", "A"), worker("B", restart))) for restart in ("temporary", "permanent"))
    assert worst(tmp_path, old, new)["severity"] == "high"
