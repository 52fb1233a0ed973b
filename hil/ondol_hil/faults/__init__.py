"""Faults for a running bench, and the invariants that must hold under them. See docs/bench.md."""

from ondol_hil.faults.kinds import KINDS, Fault, parse_duration, parse_fault

__all__ = ["KINDS", "Fault", "parse_duration", "parse_fault"]
