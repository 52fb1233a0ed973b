"""What an account may do. Apart from the accounts, so that the command line can name the roles and start quickly."""

from enum import StrEnum


class Role(StrEnum):
    """An installer may do all that a homeowner may."""

    HOMEOWNER = "homeowner"
    INSTALLER = "installer"
