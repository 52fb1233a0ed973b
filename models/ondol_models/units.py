"""Conversions that many modules need."""

HOUR, DAY = 3600, 86400  # s
JOULES_A_KWH = 3.6e6
