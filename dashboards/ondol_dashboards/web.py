"""Serves the live pages, which read everything they show from the gateway's HTTP API."""

import base64
import hashlib
import re
from importlib import metadata, resources
from pathlib import Path

from fastapi import Depends, FastAPI, HTTPException, Request
from fastapi.responses import FileResponse, HTMLResponse

from ondol_gateway.web.api.guard import require_installer

STATIC = Path(__file__).parent / "static"

# Stated here because the system's own table may call a module plain text, which browsers refuse to run.
MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

# plotly.js adds an empty <style> and fills it by script, so that one text is allowed and no other inline style.
EMPTY_TEXT_HASH = base64.b64encode(hashlib.sha256(b"").digest()).decode()
POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self'; "
    f"style-src 'self' 'sha256-{EMPTY_TEXT_HASH}'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
HEADERS = {
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",  # an upgrade must never leave a browser with modules of two releases
}
CACHED_FOR_GOOD = HEADERS | {"Cache-Control": "public, max-age=31536000, immutable"}


def mount(app: FastAPI) -> None:
    """Add the pages at `/` and `/login`, their files under `/static/` and the installed plotly.js under `/vendor/`."""
    plotly_address = f"vendor/plotly-{metadata.version('plotly')}.min.js"
    plotly_path = Path(str(resources.files("plotly") / "package_data" / "plotly.min.js"))
    template = (STATIC / "index.html").read_text(encoding="utf-8")
    shell = template.format(plotly=plotly_address, placeholders=_style_placeholders(plotly_path))
    files = {path.relative_to(STATIC).as_posix(): path for path in STATIC.rglob("*") if path.suffix in MEDIA_TYPES}

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def page() -> HTMLResponse:
        return HTMLResponse(shell, headers=HEADERS)

    @app.get("/login", include_in_schema=False)
    async def login_page() -> FileResponse:
        return FileResponse(STATIC / "login.html", media_type="text/html", headers=HEADERS)

    @app.get("/api/handover", dependencies=[Depends(require_installer)], response_class=HTMLResponse)
    def handover(request: Request) -> bytes:
        """The handover report, a page that carries its own content security policy."""
        from ondol_dashboards.handover.report import handover_report

        return handover_report(request.app.state.handover_record()).encode(errors="replace")

    @app.get("/static/{name:path}", include_in_schema=False)
    async def static_file(name: str) -> FileResponse:
        if name not in files:
            raise HTTPException(404, "There is no such file.")
        return FileResponse(files[name], media_type=MEDIA_TYPES[files[name].suffix], headers=HEADERS)

    @app.get(f"/{plotly_address}", include_in_schema=False)
    def plotly_script() -> FileResponse:
        return FileResponse(plotly_path, media_type=MEDIA_TYPES[".js"], headers=CACHED_FOR_GOOD)


def _style_placeholders(plotly_path: Path) -> str:
    """Elements that stop plotly.js from adding its inline styles for maps, which the policy would refuse.

    It adds each one only where no element has that style's id.
    """
    ids = re.findall(rb'getElementById\("([0-9a-f]{64})"\)', plotly_path.read_bytes())
    return "".join(f'<template id="{style_id.decode()}"></template>' for style_id in ids)
