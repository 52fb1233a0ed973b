"""A name that a released manual shows. The code is in `ondol_gateway.nodes.install`."""
