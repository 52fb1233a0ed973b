"""Installing the data source and dashboards through Grafana's HTTP API. Only what differs is written."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any
from urllib.parse import urlsplit

from ondol_dashboards.grafana.panels import Json
from ondol_dashboards.grafana.provisioning import FOLDER
from ondol_models.errors import InputError
from ondol_models.printable import printable

TIMEOUT_S = 20

_ADVICE = {
    401: "Set GRAFANA_TOKEN, or GRAFANA_USER and GRAFANA_PASSWORD",
    403: "The login needs the Admin role, and what was provisioned from files cannot be pushed",
    404: "Is that the address of Grafana?",
}


def push(
    url: str, login: str | tuple[str, str] | None, source: Json, boards: Sequence[Json], *, force: bool = False
) -> Iterator[tuple[str, str]]:
    """Yields each thing with its outcome: created, updated or unchanged. `login` is a token, or name and password."""
    try:
        from grafana_client.api import GrafanaApi
        from grafana_client.client import GrafanaException
    except ImportError:
        raise InputError("pushing needs grafana-client: pip install 'ondol[grafana]'") from None

    parts = urlsplit(url)
    prefix = f"{parts.path.strip('/')}/".lstrip("/")
    api: Any = GrafanaApi(login, host=parts.netloc, url_path_prefix=prefix, protocol=parts.scheme, timeout=TIMEOUT_S)

    def find(get: Callable[[str], Any], uid: str) -> Json | None:
        try:
            found = get(uid)
        except GrafanaException as error:
            if error.status_code == 404:
                return None
            raise
        if not isinstance(found, dict):
            raise InputError(f"{url} did not answer as Grafana's API does. {_ADVICE[404]}")
        return found

    try:
        stored = find(api.datasource.get_datasource_by_uid, source["uid"])
        current = stored is not None and not force and _same_source(stored, source)
        if stored is None:
            api.datasource.create_datasource(source)
        elif not current:
            api.datasource.update_datasource_by_uid(
                source["uid"], source | {"isDefault": bool(stored.get("isDefault"))}
            )
        yield "data source", _outcome(stored, current)

        if (stored := find(api.folder.get_folder, FOLDER)) is None:
            api.folder.create_folder(FOLDER, uid=FOLDER)
        yield "folder", _outcome(stored, current=True)

        for board in boards:
            stored = find(api.dashboard.get_dashboard, board["uid"])
            # Grafana may rewrite what it stores, so the digest in the description is compared and not the whole.
            revision = (stored or {}).get("dashboard", {}).get("description")
            current = not force and revision == board["description"]
            if not current:
                folder = (stored or {}).get("meta", {}).get("folderUid", FOLDER)  # one that was moved stays there
                api.dashboard.update_dashboard({"dashboard": board, "folderUid": folder, "overwrite": True})
            yield board["title"], _outcome(stored, current)
    except GrafanaException as error:
        if not error.status_code:
            raise InputError(f"{url} did not answer within {TIMEOUT_S} s") from None
        said = printable(str(error.message)[:300])
        raise InputError(f"{url} refused: {said}. {_ADVICE.get(error.status_code, '')}".strip()) from None
    except OSError as error:  # every error of the HTTP library is one
        raise InputError(f"{url} cannot be reached or is not Grafana: {type(error).__name__}") from None
    finally:
        api.client.s.close()


def _same_source(stored: Json, wanted: Json) -> bool:
    """Grafana adds settings of its own, and of a secret tells only that it is set."""
    settings, secrets = stored.get("jsonData") or {}, stored.get("secureJsonFields") or {}
    return (
        all(stored.get(key) == wanted[key] for key in ("name", "type", "access", "url", "user"))
        and all(settings.get(key) == value for key, value in wanted["jsonData"].items())
        and settings.get("httpHeaderName1") == wanted["jsonData"].get("httpHeaderName1")
        and all(secrets.get(key) for key in wanted.get("secureJsonData", ()))
    )


def _outcome(stored: Json | None, current: bool) -> str:
    return "created" if stored is None else "unchanged" if current else "updated"
