"""Starts a virtual node for the fault bench."""

from ondol_hil.onboard import flash


def main(disabled_guard: str | None) -> None:
    """Serve the bench, on a flash that can fail and a board that counts its steps."""
    flash.mount()
    from ondol_hil.onboard import board, guards, node

    if disabled_guard:
        guards.disable(disabled_guard)
    node.main(board.CountingBoard)
