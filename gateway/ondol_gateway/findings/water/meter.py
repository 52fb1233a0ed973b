"""Shares the manifold's metered flow out among the valves, by least squares over the last hours."""

from collections.abc import Sequence

import numpy as np

MEMORY = 0.7  # of the sums, from one hour to the next
PRIOR_ROWS = 0.02  # weight of the belief that all is as designed
NO_BYPASS_ROWS = 8.0  # weight of the belief that nothing flows but through the valves that are told to open
KNOWN = 0.5  # the largest variance of a share that is given, in units of one row's
KNOWN_APART = 2.0  # the same, for a valve's flow without the bypass
LONG_MEMORY = 0.9  # for telling a valve from a bypass, which takes rows with the valve shut and the pump on
LEAST_SHUT = 0.3  # rows of full weight with a valve shut, for an hour to tell of it
STROKE_DOUBT = 0.35  # of a loop's flow, in a row in which its valve moves
STEADY_DOUBT = 0.25  # of the smallest loop's flow, in a row of full weight


def row_weight(flows: Sequence[float], moves: Sequence[float]) -> float:
    """What a row counts for, up to 1, when valves with these design flows moved by these shares of their stroke.

    Nobody knows just when wax moves, and a large loop's stroke can hide all of a small loop's flow.
    """
    doubt = sum((STROKE_DOUBT * flow * move) ** 2 for flow, move in zip(flows, moves, strict=True))
    return 1 / (1 + doubt / (STEADY_DOUBT * min(flows)) ** 2)


class Meter:
    """`shares` holds each valve's flow as a share of its design flow, or None where that cannot be told."""

    def __init__(self, flows: Sequence[float]) -> None:
        self.shares: list[float | None] = [None] * len(flows)
        self._flows = np.array(flows)
        self._rows: list[list[float]] = []
        self._sums = np.zeros((len(flows) + 2,) * 2)
        self._weights = np.array([PRIOR_ROWS] * len(flows) + [NO_BYPASS_ROWS])

    def add(self, openings: list[float], flow: float, weight: float) -> None:
        """Take a row's flow in l/min, with the share of the row for which each loop should have run."""
        self._rows.append([value * weight**0.5 for value in (*openings, 1.0, flow)])

    def end_hour(self) -> None:
        """Bring `shares` up to date."""
        if not self._rows:
            self._sums *= MEMORY
            self.shares = [None] * len(self.shares)
            return
        rows, self._rows = np.array(self._rows), []
        self._sums = MEMORY * self._sums + rows.T @ rows
        inverse = np.linalg.inv(self._sums[:-1, :-1] + np.diag(self._weights))
        fitted = inverse @ (self._sums[:-1, -1] + self._weights * np.append(self._flows, 0))
        # A valve that is seized open adds nothing when told to open either, but its flow shows as a bypass.
        # One that is always on cannot be told from a bypass at all. So each valve is credited with the bypass.
        shares = (fitted[:-1] + fitted[-1]) / self._flows
        known = inverse.diagonal()[:-1] + 2 * inverse[-1, :-1] + inverse[-1, -1] < KNOWN
        # A valve that passes just what another, unproven loop should may be that loop's, and not a throttled one.
        others = self._flows[~known | (shares > 1.4)]
        known &= (shares > 0.6) | ~(abs((shares * self._flows)[:, None] / others - 1) < 0.25).any(axis=1)
        self.shares = [share if sure else None for share, sure in zip(shares.tolist(), known.tolist(), strict=True)]


class Bypass:
    """Looks for a loop whose flow follows the pump and not its valve. Short runs count, as nothing needs flushing."""

    def __init__(self, flows: Sequence[float]) -> None:
        self._flows = np.array(flows)
        self._rows: list[list[float]] = []
        self._sums = np.zeros((len(flows) + 2,) * 2)

    def add(self, openings: list[float], flow: float, weight: float) -> None:
        """Take a row in which the pump ran throughout."""
        self._rows.append([*openings, 1.0, flow, weight])

    def end_hour(self, usual: Sequence[float]) -> list[bool | None]:
        """For each valve: True if it is seized open, False if it shuts, and None if this hour does not tell.

        `usual` is the share of its design flow that each loop has when all is well.
        """
        rows, self._rows = np.array(self._rows), []
        self._sums *= LONG_MEMORY
        if not len(rows):
            return [None] * len(self._flows)
        rows, weights = rows[:, :-1], rows[:, -1]
        self._sums += rows.T * weights @ rows
        inverse = np.linalg.inv(self._sums[:-1, :-1] + PRIOR_ROWS * np.eye(len(self._flows) + 1))
        fitted = inverse @ (self._sums[:-1, -1] + PRIOR_ROWS * np.append(self._flows, 0))
        own, bypass = fitted[:-1] / self._flows, fitted[-1] / self._flows
        shut = (rows[:, :-2] < 0.5) * weights[:, None]
        known = (inverse.diagonal()[:-1] < KNOWN_APART) & (shut.sum(axis=0) > LEAST_SHUT)
        # The sums remember a fault for hours after its repair, so this hour must show the bypass too.
        spare = rows[:, -1] - rows[:, :-2] @ np.maximum(fitted[:-1], self._flows * usual)
        bypass = np.minimum(bypass, spare @ shut / np.maximum(shut.sum(axis=0), LEAST_SHUT) / self._flows)
        return [_seized(*parts) if sure else None for *parts, sure in zip(own, bypass, known, strict=True)]


def _seized(own: float, bypass: float) -> bool | None:
    """From the shares of a loop's design flow that follow its valve, and that follow only the pump."""
    if abs(own) < 0.3 and 0.5 < bypass < 1.5:
        return True
    return False if own > 0.6 else None
