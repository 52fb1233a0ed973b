"""Runs an installed image as a board would: on 32-bit MicroPython, in a board's heap, and on a slow clock.

`chips` runs inside the interpreter, `home` is the house round it, and `gateway` a scripted peer.
"""
