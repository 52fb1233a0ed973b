"""A run's outcomes as JUnit XML, which CI servers show."""

from collections.abc import Sequence
from xml.etree import ElementTree

from ondol_hil.scenarios.judging import ScenarioResult


def junit_xml(name: str, outcomes: Sequence[ScenarioResult], seconds: float, error: str | None = None) -> str:
    """A case for each outcome, and one for the run itself, with the ``error`` that cut it short."""
    failures = sum(outcome.failure is not None for outcome in outcomes)
    totals = {"tests": len(outcomes) + 1, "failures": failures, "errors": int(error is not None)}
    attributes = {key: str(count) for key, count in totals.items()} | {"time": f"{seconds:.3f}"}
    root = ElementTree.Element("testsuites", attributes)
    suite = ElementTree.SubElement(root, "testsuite", attributes, name=_xml_safe(name), skipped="0")
    cases = [("the run ends", "error", error), *((each.name, "failure", each.failure) for each in outcomes)]
    for title, tag, cause in cases:
        case = ElementTree.SubElement(suite, "testcase", classname=_xml_safe(name), name=_xml_safe(title))
        if cause is not None:
            ElementTree.SubElement(case, tag, message=_xml_safe(cause)).text = _xml_safe(cause)
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def _xml_safe(text: str) -> str:
    """XML cannot hold most control characters, even escaped."""
    return "".join(c if c.isprintable() else " " for c in text)
