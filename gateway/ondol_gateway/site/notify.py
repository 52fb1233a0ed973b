"""The site file's ``[[notify]]`` tables."""

import re
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ondol_gateway.site.fields import FieldError, Flag, Table, counted, one_of
from ondol_gateway.site.influxdb import header_token
from ondol_gateway.site.sources import is_web_address

SEVERITIES = ("info", "warning", "critical")


def _address(url: str) -> str:
    if not is_web_address(url):
        raise FieldError('must be an address such as "https://ntfy.sh/my-topic", without a login')
    return url


class Target(Table):
    """Somewhere to send findings. The address is as secret as the token: an ntfy topic is its own password."""

    service: Annotated[str, one_of("notification service", ("ntfy", "webhook"))]
    url: Annotated[str, Field(max_length=1000, repr=False), AfterValidator(_address)]
    token: Annotated[str, AfterValidator(header_token)] | None = Field(default=None, repr=False)
    min_severity: Annotated[str, one_of("severity", SEVERITIES)] = "warning"
    when_cleared: Flag = True

    @model_validator(mode="after")
    def _names_a_topic(self) -> Self:
        if self.service == "ntfy" and not re.fullmatch(r".*/[\w-]{1,64}/?", urlsplit(self.url).path, re.ASCII):
            raise FieldError("must end in the topic, which is 1 to 64 of A-Z, a-z, 0-9, _ and -", "url")
        return self

    @property
    def label(self) -> str:
        """A name that gives no secret away."""
        return f"{self.service} at {urlsplit(self.url).hostname}"


def _distinct(targets: tuple[Target, ...]) -> tuple[Target, ...]:
    for index, target in enumerate(targets):
        if any(other.url == target.url for other in targets[:index]):
            raise FieldError("is given twice", index, "url")
    return targets


def _listed(value: object) -> object:
    """A single ``[notify]`` table counts as a list of one."""
    return [value] if isinstance(value, dict) else value


Targets = Annotated[tuple[Target, ...], counted(0, 10, "targets"), BeforeValidator(_listed), AfterValidator(_distinct)]
