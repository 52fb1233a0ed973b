"""Puts the firmware on a board, and asks a board what is wired to it."""
