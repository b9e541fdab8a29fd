"""The station speaks English, and the page translates by pattern. A reworded message needs its pattern in zh.json."""

import json
import re

from limits.catalog import Catalog
from limits.functions import Function
from limits.verdict import Bin
from station.guards import Guards
from station.web.app import STATIC
from tests.station.web.line import FAULTS, PART, served

TRANSLATE = "async (texts) => texts.map((await import('/static/text.js')).message)"
ENGLISH_WORD = re.compile(r"\b[A-Za-z][a-z]{2,}\b")


def untranslated(page, texts):
    page.get_by_role("button", name="中文").click()
    return [text for text in page.evaluate(TRANSLATE, sorted(set(texts))) if ENGLISH_WORD.search(text)]


def test_both_languages_have_every_label_with_the_same_blanks():
    english, chinese = (json.loads((STATIC / name).read_bytes())["labels"] for name in ("en.json", "zh.json"))
    assert english.keys() == chinese.keys() >= {f"bin_{each.value}" for each in Bin}
    for key, text in english.items():
        assert sorted(re.findall(r"{\w+}", text)) == sorted(re.findall(r"{\w+}", chinese[key])), key


def test_what_a_line_meets_is_said_in_chinese(tmp_path, tab):
    guards = Guards(max_consecutive_failures=len(FAULTS) + 2, max_retests=1, golden="GOLD")
    with served(tmp_path, guards=guards) as line:
        set_ups = ({"part": "R5460N208"}, {"part": "X"}, {"lot": ""}, {"operator": ""})
        refused = [line.act("lot", **{"part": PART, "lot": "L1", "operator": "李"} | each) for each in set_ups]
        line.start()
        refused += [line.act("unit", serial="GOLD"), line.act("continue")]
        states = [line.test(serial) for serial in ("SLOW", "SLOW", "SLOW", *FAULTS, "LOOSE")]
        refused.append(line.act("lot", part="R5460N208AF", lot="L1", operator="李"))
        results = [state["result"] for state in states if state["result"]]
        said = [response.json()["detail"] for response in refused] + line.prompts
        said += [text for state in states for text in (state["refusal"], state["problem"], *state["warnings"])]
        said += [each["note"] for result in results for each in (result, *result["reasons"])]
        assert states[-1]["problem"] and len(set(said)) > 15
        rows = [row for entry in Catalog().entries for row in entry.part().parameters]
        said += [row.description for row in rows if row.function is not Function.NOT_TESTABLE]
        assert untranslated(tab(line), said) == []
