"""Findings: what is wrong in the home, in plain words.

Checks, which look at the present, and detectors, which follow the rows of history, give verdicts on what is not well.
The tracker turns those into findings. `catalogue.py` says how one is declared.
"""

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.rows import Row
from ondol_gateway.findings.verdicts import Detector
from ondol_gateway.findings.watch import Watch

__all__ = ["Detector", "Row", "Span", "Watch"]
