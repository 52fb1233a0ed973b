"""The findings of a log that a test has made up."""

from ondol_gateway.findings.analysis.analyzing import analyze
from ondol_gateway.findings.analysis.recording import recording_of
from ondol_gateway.logs import read_logs


def analyzed(folder, site, lines, columns):
    """All findings of a log with these rows, whose `columns` are named with spaces between."""
    path = folder / "log.csv"
    path.write_text("\n".join(",".join(map(str, line)) for line in [columns.split(), *lines]))
    return analyze(site, recording_of(read_logs([path]), site, None)).findings
