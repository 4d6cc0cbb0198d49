"""Messages in the app's own words. They are written for the command line and the scenario file."""

import re
from contextlib import suppress

from crowd_abm.app.editing.draft import tables_of
from crowd_abm.document.tables import ScenarioTables
from crowd_abm.report.words import key_words
from crowd_abm.schema.drafting import Data
from spaces.errors import ScenarioError

IN_THE_APP = {
    r"`--layer ROLE=NAME` gives one a role": "Give one a role in the list of layers",
    r"`--layer exits=NAME` makes": "The role 'exits' makes",
    r"Name one, as in .*": "Give a layer the role 'walls' or 'floor'.",
    r"give --layer floor=NAME": "give their layer the role 'floor'",
    r"with --unit (\w+)": r"in \1",
    r"with --level: .*": "under 'floors'.",
    r"`crowd-abm new --from`": "Uploading it alone",
    r"Add an \[\[exits\]\] table.*": "Draw one.",
    r"--elevation gives their heights.*": "To set a floor's height, click its edge in the editor.",
    r"--furniture makes them obstacles": "Tick 'furniture is in the way' to make them obstacles",
    r"[Gg]ive --unit": "choose its unit",
    r"Check --unit": "Check its unit",
    r"; --unit takes [\w, ]+": "",
    r"--(unit|elevation|furniture|density|level|layer)": r"'\1'",
    r"[Gg]ive it a `capacity`": "set 'most people' for it in the editor",
    r" Give any other shapes in those coordinates\.": "",
    r"Add stairs in the file or the app": "Draw stairs in the editor",
    r"and check that the flights are listed from the bottom up": "or select the stair and turn it round",
    r"or take that floor out of `floors`": "or select the lift and turn it round",
    r"String should have at least 1 character, not ''": "cannot be empty",
}
KEY = re.compile(rf"^((?:{'|'.join(ScenarioTables.model_fields)})(?:\.[^:]*)?): (.*)", re.MULTILINE)


def in_app_words(text: str) -> str:
    for pattern, words in IN_THE_APP.items():
        text = re.sub(pattern, words, text)
    return text


def readable(text: str, data: Data) -> str:
    """With words in place of the key at the start of each line."""
    setup = ScenarioTables.model_construct(crowds=[])
    with suppress(ScenarioError):
        setup = tables_of(data) if KEY.search(text) else setup

    def in_words(found: re.Match) -> str:
        if found[1] == "notes":
            return found[2][:1].upper() + found[2][1:]
        key = f"{found[1]}.name" if re.fullmatch(r"\w+\.\d+", found[1]) else found[1]
        name = re.sub(r"^Name (of|in) ", "", key_words(key, setup).name)
        return f"{name}: {re.sub(r'`([a-z_]+)`', lambda word: word[1].replace('_', ' '), found[2])}"

    return KEY.sub(in_words, in_app_words(_one_for_each_item(text)))


def _one_for_each_item(text: str) -> str:
    """One item in the wrong place can break many checks, and mending the first mends the rest."""
    by_item: dict[str, list[str]] = {}
    for line in text.splitlines():
        item = re.match(r"\w+\.\d+", line)
        by_item.setdefault(item[0] if item else line, []).append(line)
    return "\n".join(
        f"{lines[0]} That is the first of {len(lines)} findings about it." if len(lines) > 2 else "\n".join(lines)
        for lines in by_item.values()
    )
