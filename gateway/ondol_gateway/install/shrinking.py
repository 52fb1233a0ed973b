"""The released name of `ondol_gateway.nodes.install.shrinking`."""

from ondol_gateway.nodes.install.shrinking import shrink

__all__ = ["shrink"]
