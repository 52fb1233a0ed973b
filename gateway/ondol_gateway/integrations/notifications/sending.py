"""One notification, as each service wants it. Users' text goes in a JSON body, and never in a header."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from ondol_gateway.findings.costs import cost_words
from ondol_gateway.findings.records import Finding
from ondol_gateway.integrations.download import download
from ondol_gateway.site import Site
from ondol_gateway.site.notify import Target
from ondol_models.errors import InputError

LIMIT_S = 10
LIMIT_BYTES = 1 << 20
NTFY_BYTES = 3500  # of text; ntfy makes an attachment of a message over 4096

_PREFIXES = {"raised": "", "worsened": "Worse: ", "reminder": "Still open: ", "cleared": "Cleared: "}
_NTFY = {"info": (2, "information_source"), "warning": (3, "warning"), "critical": (5, "rotating_light")}
_NTFY_CLEARED = (2, "white_check_mark")


class Notification(NamedTuple):
    """`id` is the same each time that the same news is sent."""

    id: str
    event: str  # raised, worsened, reminder, cleared or test
    title: str
    text: str
    finding: Finding | None


def about(site: Site, finding: Finding, event: str, wakings: int, consequences: Sequence[Finding]) -> Notification:
    """The news of a finding, with those of its `consequences` that are open."""
    where = f"{site.name}, {finding['zone']}" if finding["zone"] else site.name
    cost = cost_words(finding, site.prices.currency)
    effects = " ".join(each["message"] for each in consequences)
    if event == "cleared":
        parts = [f"This is over: {finding['message']}", cost, effects and f"Not yet over: {effects}"]
    else:
        parts = [finding["message"], effects and f"As a result: {effects}", cost, finding["advice"]]
    name = f"{site.id}-{finding['id']}-{finding['last_raised']}-{event}-{finding['severity']}-{wakings}"
    title = f"{_PREFIXES[event]}{finding['title']} ({where})"
    return Notification(name, event, title, " ".join(filter(None, parts)), finding)


def sample_notification(site: Site, now: int) -> Notification:
    """A message that shows that a target works."""
    return Notification(f"{site.id}-test-{now}", "test", f"Test ({site.name})", "Findings will arrive here.", None)


def send(site: Site, target: Target, news: Notification) -> None:
    """Raises InputError, which names only the host, unless the target takes it."""
    url, body = _for_ntfy(target, news) if target.service == "ntfy" else (target.url, _for_webhook(site, news))
    headers = {"Content-Type": "application/json"}
    if target.token:
        headers["Authorization"] = f"Bearer {target.token}"
    status, _ = download(url, LIMIT_BYTES, LIMIT_S, json.dumps(body, ensure_ascii=False).encode(), headers)
    if not 200 <= status < 300:
        hint = "; check the token" if status in (401, 403) else "; check the url" if 300 <= status < 406 else ""
        raise InputError(f"{urlsplit(url).hostname} answered with status {status}{hint}")


def _for_webhook(site: Site, news: Notification) -> dict[str, Any]:
    return {"version": 1, "site": {"id": site.id, "name": site.name, "currency": site.prices.currency}} | news._asdict()


def _for_ntfy(target: Target, news: Notification) -> tuple[str, dict[str, Any]]:
    """ntfy takes JSON only at its root, with the topic in the body."""
    address = urlsplit(target.url)
    root, _, topic = address.path.rstrip("/").rpartition("/")
    severity = news.finding["severity"] if news.finding else "warning"
    priority, tag = _NTFY_CLEARED if news.event == "cleared" else _NTFY[severity]
    text = news.text.encode()[:NTFY_BYTES].decode(errors="ignore")
    tags = [tag] if news.finding else []
    body = {"topic": topic, "title": news.title, "message": text, "priority": priority, "tags": tags}
    return address._replace(path=f"{root}/").geturl(), body
