import re

import pytest

import reference
from support import ROOT
from transcripts import BLOCK, PAGES, run, transcript

# Lines that only a slow machine prints.
PROGRESS = re.compile(r"^(TLC is checking|Replaying|Deciding|Trying|Shortening) .*\n", re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_the_commands_do_what_the_page_shows(page, tmp_path, program, request):
    for shown in (each for block in BLOCK.findall(page.read_text()) for each in transcript(block)):
        if re.search("replay|--confirm", shown.command):
            program("escript", "erlang-base")
        if "verify" in shown.command:
            request.getfixturevalue("tlc")
        code, output = run(shown.command, tmp_path)
        assert code == shown.code, f"$ {shown.command}\n{output}"
        assert shown.matches(PROGRESS.sub("", output)), f"$ {shown.command}\n{output}"


def test_the_generated_pages_are_current():
    assert (ROOT / "docs/commands.md").read_text() == reference.commands_page(), "run tools/reference.py"
    assert (ROOT / "docs/rules.md").read_text() == reference.rules_page(), "run tools/reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`(?!\])", "", page.read_text(), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_ci_runs_the_test_command_of_the_readme():
    (command,) = [line for line in (ROOT / "README.md").read_text().splitlines() if "bin/pytest" in line]
    assert command in (ROOT / ".ci/run").read_text()
