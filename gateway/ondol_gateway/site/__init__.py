"""The site file: one TOML file that describes a home."""

from ondol_gateway.site.floors import Floor
from ondol_gateway.site.loading import example_site, load_floors, load_site, parse_site
from ondol_gateway.site.schedule import Period
from ondol_gateway.site.schema import Site, ZoneTable

__all__ = ["Floor", "Period", "Site", "ZoneTable", "example_site", "load_floors", "load_site", "parse_site"]
