"""Run the commands of a page of the docs."""

import re
import shlex
from pathlib import Path
from string import Template
from textwrap import indent

ROOT = Path(__file__).parents[1]


def run_page(hfkg_cli, page, skip=(), **variables):
    """Run each line of the `sh` blocks. Returns each command's words and outcome, tables as CSV."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).replace("\\\n", " ")
    outcomes = []
    for line in Template(script).substitute(variables).splitlines():
        command, _, target = line.partition(" > ")
        words = shlex.split(command)[1:]
        if words[0] in skip:
            continue
        is_table = words[0] in ("query", "compare") and not target
        outcome = hfkg_cli(*words, *["--format", "csv"] * is_table)
        assert outcome.code == 0, (line, outcome.err)
        if target:
            Path(target).write_text(outcome.out, encoding="utf-8")
        outcomes.append((words, outcome))
    return outcomes


def commands(page):
    """The words of each hfkg command that a page shows in a block, up to any redirection."""
    text = page.read_text(encoding="utf-8").replace("\\\n", " ")
    text = re.sub(r"```sh\n(.*?)```", lambda block: indent(block[1], "    "), text, flags=re.DOTALL)
    lines = re.findall(r"^    hfkg (.*)", text, re.MULTILINE)
    return [shlex.split(line.partition(" > ")[0], comments=True) for line in lines]


def quoted(*paths):
    return shlex.join(map(str, paths))


def tables(outcomes, word):
    """The tables of the commands that have this word."""
    return [outcome.table() for words, outcome in outcomes if word in words[:2]]
