from firebreak_ir import Event, Scenario, loads, simulate
from support import records


def test_the_step_function_reproduces_every_run_recorded_on_real_otp():
    runs = records("otp-runs")
    assert len(runs) == 300
    for run in runs:
        scenario = Scenario(tuple(Event(**event) for event in run["scenario"]["events"]))
        assert simulate(loads(run["document"]), scenario) == run["observed"]
