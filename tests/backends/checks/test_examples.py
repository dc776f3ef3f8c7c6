"""Each rule's own examples, which the manual shows."""

import pytest

import fbir_checks
from elixir_projects import read

RULES = fbir_checks.backend.rules


def checked(source):
    return fbir_checks.backend.run(read(source), fbir_checks.backend.options()).findings


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.id)
def test_the_bad_example_is_reported_and_the_good_one_is_not(rule):
    assert rule.id in {finding.check for finding in checked(rule.bad)}
    left = [each for each in checked(rule.good) if each.check == rule.id or each.severity in ("medium", "high")]
    assert left == []


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.id)
def test_no_finding_is_above_its_rules_severity(rule):
    order = ["info", "low", "medium", "high"]
    mine = [each.severity for each in checked(rule.bad) if each.check == rule.id]
    assert max(map(order.index, mine)) <= order.index(rule.severity)
