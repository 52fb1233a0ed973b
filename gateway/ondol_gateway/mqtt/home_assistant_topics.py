"""The topics that the gateway and Home Assistant share."""

import hashlib
from dataclasses import dataclass

from ondol_gateway.site.home_assistant import HomeAssistantSettings

HOME = "home"  # the device that stands for the gateway
GATEWAY_LOGIN, GUEST_LOGIN = "gateway.discovery", "guest.home_assistant"  # names in `Credentials`


def room_device(name: str) -> str:
    """A room's id. It is a digest, so that any name is safe in a topic and no other room's name can change it."""
    return f"room-{hashlib.sha256(name.encode()).hexdigest()[:12]}"


@dataclass(frozen=True)
class Topics:
    """Those of one site. Any argument may be the wildcard ``+``."""

    site_id: str
    settings: HomeAssistantSettings

    @property
    def availability(self) -> str:
        """Where the broker retains the gateway's ``online`` or ``offline``."""
        return self.state(HOME, "status")

    def config(self, platform: str, entity: str) -> str:
        """Where an entity is announced."""
        return f"{self.settings.discovery_prefix}/{platform}/ondol-{self.site_id}/{entity}/config"

    def state(self, device: str, key: str) -> str:
        """Where one value is retained."""
        return f"ondol-ha/{self.site_id}/state/{device}/{key}"

    def command(self, device: str, key: str) -> str:
        """Where Home Assistant asks for a change."""
        return f"ondol-ha/{self.site_id}/set/{device}/{key}"
