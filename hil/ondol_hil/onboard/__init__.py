"""The bench's code that runs in a node's interpreter, copied beside the firmware.

It must run on MicroPython, and imports nothing else of ``ondol_hil``. An installed board has compiled firmware, so
only public classes, functions and attributes may be used, with positional arguments, and none of its constants.
"""
