"""What the sources of prices share."""

from ondol_gateway.control.prices import Prices
from ondol_gateway.integrations.feed import Feed


class PriceFeed(Feed):
    """A source of prices. It is fresh while the present price is known, which may be from before a restart."""

    name = "prices"
    consequence = "there are no current electricity prices, so heating is planned without them"

    def __init__(self, prices: Prices) -> None:
        super().__init__()
        self._prices = prices
        self._recalled = False

    def run(self, now: int) -> None:
        """As for any feed, after taking up the stored prices the first time."""
        if not self._recalled:
            self._prices.recall(now)
            self._recalled = True
        super().run(now)

    def is_fresh(self, now: int) -> bool:
        """Whether the present price is known."""
        return self._prices.is_offered(now)
