"""Has the product store a small home, and freezes it in a folder named after the schema's version.

    PYTHONPATH=tests .venv/bin/python -m gateway.stored.freeze

Run it when a schema step is added. A released version's folder must never be written again.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from gateway.fake_node import SITE, Home
from ondol_gateway.logs.model_file import SavedModel, save_model
from ondol_gateway.mqtt.broker import EmbeddedBroker
from ondol_gateway.mqtt.credentials import Credentials
from ondol_gateway.store.backup import back_up
from ondol_gateway.store.schema import MIGRATIONS
from ondol_gateway.web.login.accounts import Accounts
from ondol_gateway.web.login.role import Role

TEXT = SITE + "\n[prices]\nprice = 0.3\n\n[history]\nkeep_days = 400\n"
PASSWORD = "only for this test"


def live_a_little(home):
    gateway = home.gateway
    home.join()
    home.run(60)
    home.run(10, {"lost": ["floor"]})
    gateway.set_setpoint("living", 20.5)
    gateway.models["bath"].pin(gateway.models["bath"].model_id)
    form, record = gateway.commissioning.step("pressure").actions()["record"]
    record(form(pressure=5, hours=24, drop=0.1, who="Fitter"))
    gateway.update_totals()


def dump(path):
    with closing(sqlite3.connect(path)) as db:
        names = ("application_id", "user_version")
        marks = [f"PRAGMA {name} = {db.execute(f'PRAGMA {name}').fetchone()[0]};" for name in names]
        return "\n".join([*marks, *db.iterdump(), ""])


def freeze(target, scratch):
    folder = scratch / "data"
    with EmbeddedBroker() as broker, closing(Home(folder, broker.port, TEXT)) as home:
        live_a_little(home)
    accounts = Accounts(folder)
    accounts.add("owner", Role.HOMEOWNER, PASSWORD)
    given_out = {
        "node": Credentials(home.gateway.home.site, folder).login("node.node1").password,
        "token": accounts.add_token("owner", "script"),
        "heat_loss": home.gateway.models["living"].model.heat_loss,
    }
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir()
    (target / "expected.json").write_text(json.dumps(given_out, indent=1) + "\n")
    (target / "steps.json").write_text(json.dumps([step.splitlines() for step in MIGRATIONS], indent=1) + "\n")
    (target / "site.toml").write_text(TEXT)
    save_model(target / "model.json", SavedModel(home.gateway.models["living"].model, "living", ["air", "supply"]), {})
    for store in folder.glob("*.sqlite"):
        (target / f"{store.stem}.sql").write_text(dump(store))
    back_up(target / "site.toml", folder, target / "backup.zip")


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        freeze(Path(__file__).parent / f"v{len(MIGRATIONS)}", Path(temporary))
