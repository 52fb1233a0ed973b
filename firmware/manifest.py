"""For freezing the firmware into a MicroPython build, where its code takes no heap. See docs/installer.md."""

# ruff: noqa: F821  (MicroPython's build provides these functions)

include("$(PORT_DIR)/boards/manifest.py")  # the port's usual modules, with onewire and ds18x20
package("ondol_node", opt=3)
