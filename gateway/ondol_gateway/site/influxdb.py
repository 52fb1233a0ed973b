"""The site file's ``[influxdb]``."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, Strict, model_validator

from ondol_gateway.site.fields import FieldError, Table, between
from ondol_gateway.site.sources import is_web_address


def server_address(url: str) -> str:
    """A server's base address, without a closing slash. Raises FieldError, which does not repeat it."""
    if len(url) > 1000 or not is_web_address(url) or "?" in url or "#" in url:
        raise FieldError('must be a server\'s address, as "http://HOST:PORT", without a login or a query')
    return url.rstrip("/")


def header_token(token: str) -> str:
    """A token fit for an HTTP header. Raises FieldError, which does not repeat it."""
    if not re.fullmatch(r"[!-~]{1,4000}", token):
        raise FieldError("must be the token alone: printable ASCII, with no spaces or line breaks")
    return token


def _one_line(text: str) -> str:
    if not (1 <= len(text) <= 256 and text.isprintable()):
        raise FieldError("must be 1 to 256 characters, none of them a control character")
    return text


_Text = Annotated[str, AfterValidator(_one_line)]


class InfluxSettings(Table):
    """Where the history is mirrored. On InfluxDB 1 and 3, ``bucket`` is the database."""

    url: Annotated[str, AfterValidator(server_address)]
    bucket: _Text = "ondol"
    org: _Text | None = None
    token: Annotated[str, AfterValidator(header_token)] | None = Field(default=None, repr=False)
    username: _Text | None = None
    password: _Text | None = Field(default=None, repr=False)
    resend: Annotated[int, Strict(), between(0, 1_000_000)] = 0

    @model_validator(mode="after")
    def _one_login(self) -> Self:
        if self.token and (self.username or self.password):
            raise FieldError("cannot go with username and password; give one or the other", "token")
        if (self.username is None) != (self.password is None):
            raise FieldError("is missing; a login needs both", "password" if self.username else "username")
        if ":" in (self.username or ""):
            raise FieldError("cannot hold a colon, which ends the name in an HTTP login", "username")
        return self
