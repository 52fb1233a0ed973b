"""What the stored findings say of sensors, for a gateway that has just started."""

import json
from collections.abc import Collection, Iterable, Iterator

from ondol_gateway.findings.sensors.doubts import RULES, SWAPPED_SENSORS, Doubt
from ondol_gateway.findings.verdicts import decoded
from ondol_gateway.nodes.distrust import SensorId
from ondol_gateway.store.findings import FindingRow

StoredDoubt = tuple[list[SensorId], Doubt]


def stored_doubts(findings: Iterable[FindingRow], node: str, zones: Collection[str]) -> Iterator[StoredDoubt]:
    """For each of these findings that doubts a sensor of this node: that sensor or crossed pair, and the doubt."""
    rules = {rule.code: rule for rule in RULES}
    for finding in findings:
        if finding.code not in rules or not finding.wording:
            continue
        place, _, role = (finding.subject or "").rpartition("/")
        evidence, phrase = decoded(finding.evidence), json.loads(finding.wording)["message"]
        places = evidence.zones if finding.code == SWAPPED_SENSORS.code else (finding.zone,)
        if all(zone in zones if zone else place == node for zone in places):
            parameters = {name: value for name, value in phrase["parameters"].items() if name != "sensor"}
            doubt = Doubt(rules[finding.code], phrase["key"], evidence.since, parameters)
            yield [SensorId(zone, role) for zone in places], doubt
