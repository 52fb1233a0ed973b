"""The parties, and the places where they sign."""

from typing import Any

from ondol_dashboards import reports as kit
from ondol_dashboards.reports.markup import tag

_LABELS = {
    "address": "Address",
    "customer": "Customer",
    "installer": "Installer",
    "company": "Company",
    "contact": "Contact",
    "supervisor": "Site supervisor",
}
_DECLARATIONS = {
    "installer": "The tests were made as this report records them.",
    "customer": "I have received this report and have been shown the controls.",
    "supervisor": "I have seen this report.",
}


def parties(view: dict[str, Any]) -> list[kit.Block | str]:
    """Who took part, and their remarks."""
    if not (given := view["parties"]):
        detail = f"Skipped. Reason given: {view['summary']}" if view["state"] == "skipped" else "Not done."
        return [kit.verdicts([kit.VerdictBox("warn", "The parties are not on record", detail)])]
    entries = (tag("div", tag("dt", label), tag("dd", given[key])) for key, label in _LABELS.items() if given[key])
    remarks = [tag("h3", "Remarks"), tag("p", given["remarks"], class_="as-typed")] if given["remarks"] else []
    return [tag("dl", *entries, class_="parties"), *remarks]


def signatures(view: dict[str, Any], standing: kit.VerdictBox, subject: str) -> kit.Block:
    """The result stands again over the signatures, so that this sheet cannot be read as approving more."""
    given = view["parties"] or {}
    places = (
        tag(
            "div",
            tag("h3", f"{_LABELS[role]}: {given[role]}" if given.get(role) else _LABELS[role]),
            kit.note(words),
            *(tag("p", line, class_="sign-here") for line in ("Place and date", "Signature")),
        )
        for role, words in _DECLARATIONS.items()
        if role != "supervisor" or given.get(role)
    )
    blocks = kit.note(f"{subject}."), kit.verdicts([standing]), tag("div", *places, class_="signatures")
    return kit.section("Signatures", *blocks)
