"""MicroPython firmware of an ondol node."""

VERSION = "0.2.0"
