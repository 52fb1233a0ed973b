"""Changes to the site file of a running gateway, which takes them on by being replaced."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from tomlkit import TOMLDocument

from ondol_gateway.site.editing import SiteEditor
from ondol_models.errors import InputError


class SiteUpdates:
    """Without an `editor`, the site came from no file. `problem` says why the last change is not in use."""

    def __init__(self, editor: SiteEditor | None, lock: AbstractContextManager[object]) -> None:
        self.editor = editor
        self.problem: str | None = None
        self._lock = lock
        self._in_use = editor and editor.site

    @property
    def path(self) -> Path | None:
        """The file that `rewrite` changes, if there is one."""
        return self.editor.path if self.editor else None

    @property
    def reload_wanted(self) -> bool:
        """Whether the file has moved on from the site in use."""
        return self.editor is not None and self.editor.site is not self._in_use

    def require_editor(self) -> SiteEditor:
        """Raises InputError where the site came from no file."""
        if self.editor is None:
            raise InputError("this gateway was started without a site file, so its site cannot be changed")
        return self.editor

    def rewrite(self, edit: Callable[[TOMLDocument], None]) -> None:
        """Check and write a change to the file, and ask for a reload. Raises InputError, with nothing changed."""
        with self._lock:
            self.require_editor().rewrite(edit)
