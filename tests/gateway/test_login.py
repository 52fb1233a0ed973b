"""The login, forced by settings so that every socket stays on loopback."""

import re
import socket
import sqlite3
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
from argon2 import PasswordHasher
from starlette.requests import HTTPConnection
from typer.testing import CliRunner

from gateway.fake_node import SITE
from gateway.secured import make_certificates
from ondol.main import app
from ondol_gateway.service.app import create_app
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.site import load_site, parse_site
from ondol_gateway.web.client import GatewayClient
from ondol_gateway.web.login import accounts as accounts_module
from ondol_gateway.web.login.accounts import MAX_SESSIONS, SESSION_IDLE_S, Accounts
from ondol_gateway.web.login.attempts import MAX_KEYS, Attempts
from ondol_gateway.web.login.authenticator import Authenticator
from ondol_gateway.web.login.role import Role
from ondol_models.errors import InputError
from support import free_port, require
from web_servers import api_of

PASSWORD = "warm café floors"
PIN = {"zone": "living", "id": None}


@pytest.fixture(autouse=True)
def quick_hashes(monkeypatch):
    monkeypatch.setattr(accounts_module, "_hasher", PasswordHasher(time_cost=1, memory_cost=8, parallelism=1))


@pytest.fixture
def accounts(tmp_path):
    accounts = Accounts(tmp_path / "data")
    accounts.add("owner", Role.HOMEOWNER, PASSWORD)
    accounts.add("fitter", Role.INSTALLER, PASSWORD)
    return accounts


@pytest.fixture
def served(tmp_path):
    @contextmanager
    def served(settings="", **options):
        (tmp_path / "site.toml").write_text(f"{SITE}\n[web]\n{settings}")
        site = load_site(tmp_path / "site.toml")
        gateway = Gateway(site, tmp_path / "data", host="127.0.0.1", port=free_port(), background_jobs=False)
        try:
            with api_of(create_app(gateway), **options) as web:
                yield web
        finally:
            gateway.stop()

    return served


def sign_in(web, name="owner", password=PASSWORD, **headers):
    return web.post("/login", json={"name": name, "password": password}, headers=headers)


def test_loopback_is_open_until_the_first_account_but_never_through_a_proxy(served, tmp_path):
    with served() as web:
        assert web.get("/me").json() == {"name": None, "role": "installer"}
        assert web.put("/models/pin", json=PIN).status_code == 200
        for header in ("X-Forwarded-For", "Forwarded", "X-Real-IP", "Via"):
            assert web.get("/zones", headers={header: "127.0.0.1"}).status_code == 401
        assert web.get("/zones", headers={"Host": f"{socket.gethostname()}.local"}).status_code == 403
        Accounts(tmp_path / "data").add("owner", Role.HOMEOWNER, PASSWORD)
        assert web.get("/zones").status_code == 401


@pytest.mark.parametrize("setting", ["require_login = true", "proxy = true", 'names = ["heating.example"]'])
def test_a_way_in_needs_an_account_and_stays_shut_when_the_last_one_goes(served, tmp_path, setting):
    with pytest.raises(InputError, match=f"web.{setting.split()[0]} needs a login.*ondol user add"), served(setting):
        pass
    accounts = Accounts(tmp_path / "data")
    accounts.add("owner", Role.HOMEOWNER, PASSWORD)
    with served(setting) as web:
        accounts.remove("owner")
        assert web.get("/zones").status_code == 401


def test_on_the_network_it_answers_to_the_address_that_was_called(accounts):
    authenticator = Authenticator(parse_site(SITE), accounts.path.parent)
    authenticator.prepare("0.0.0.0")  # opens no socket
    request = HTTPConnection({"type": "http", "headers": [], "server": ("192.0.2.7", 8080)})
    for name in accounts.roles():
        accounts.remove(name)
    assert authenticator.answers_to("192.0.2.7", request)
    assert not authenticator.answers_to("192.0.2.8", request)
    assert authenticator.user(request) is None


def test_every_route_needs_a_login_and_the_installers_need_theirs(served, accounts):
    with served() as web:
        assert sign_in(web, " Owner ", PASSWORD.replace("é", "e\u0301")).json()["name"] == "owner"
        assert web.put("/zones/setpoint", json={"zone": "bath", "setpoint": 23}).status_code == 200
        assert web.put("/models/pin", json=PIN).status_code == 403
        sign_in(web, "fitter")
        assert web.put("/models/pin", json=PIN).status_code == 200
        routes = web.get("/openapi.json").json()["paths"]
        web.cookies.clear()
        answers = {
            path: web.request(method, re.sub(r"\{.*?\}", "1", path.removeprefix("/api")), json={}).status_code
            for path, methods in routes.items()
            for method in methods
        }
        assert {path for path, status in answers.items() if status != 401} == {"/api/login", "/api/logout"}
        assert web.get("/openapi.json").status_code == 401


@pytest.mark.parametrize("end", ["logout", "password", "remove"])
def test_a_session_outlasts_a_restart_until_it_is_ended(served, accounts, end):
    with served() as web:
        cookie = sign_in(web).headers.get_list("set-cookie")[0]
    assert "HttpOnly" in cookie and "SameSite=lax" in cookie and "Secure" not in cookie
    with served(headers={"Cookie": cookie.partition(";")[0]}) as web:
        assert web.get("/me").json() == {"name": "owner", "role": "homeowner"}
        if end == "logout":
            assert web.post("/logout", json={}).status_code == 204
        elif end == "password":
            accounts.set_password("owner", "another password")
            assert accounts.sign_in("owner", PASSWORD) is None
        else:
            accounts.remove("owner")
            accounts.add("owner", Role.INSTALLER, PASSWORD)
        assert web.get("/me").status_code == 401


def test_sessions_lapse_unused_and_are_limited_in_number(accounts):
    now = 1e9
    accounts = Accounts(accounts.path.parent, lambda: now)
    used, idle = (accounts.sign_in("owner", PASSWORD).session for _ in range(2))
    for _ in range(2):
        now += 0.6 * SESSION_IDLE_S
        assert accounts.session_user(used)
    assert not accounts.session_user(idle)
    now += 1
    newer = [accounts.sign_in("owner", PASSWORD).session for _ in range(MAX_SESSIONS)]
    assert all(map(accounts.session_user, newer)) and not accounts.session_user(used)


def test_no_secret_is_stored_and_an_unusable_file_lets_nobody_in(served, accounts):
    secrets = [PASSWORD, accounts.sign_in("owner", PASSWORD).session, accounts.add_token("owner", "script")]
    assert not any(secret.encode() in accounts.path.read_bytes() for secret in secrets)
    assert accounts.path.stat().st_mode & 0o777 == 0o600
    with served() as web:
        with closing(sqlite3.connect(accounts.path)) as db:
            db.execute("PRAGMA user_version = 2")
        with pytest.raises(InputError, match="newer ondol"):
            accounts.roles()
        assert web.get("/zones").status_code == 503
        accounts.path.write_bytes(b"damaged" * 100)
        assert web.get("/zones").status_code == 503


def test_a_token_has_its_accounts_role_until_revoked(served, accounts):
    with served(headers={"Authorization": f"Bearer {accounts.add_token('owner', 'script')}"}) as web:
        assert web.get("/zones").status_code == 200
        assert web.put("/models/pin", json=PIN).status_code == 403
        for wrong in (b"Bearer", b"Bearer \xff", b"Bearer ondol_0"):
            assert web.get("/zones", headers={"Authorization": wrong}).status_code == 401
        accounts.revoke_token("owner", "script")
        assert web.get("/zones").status_code == 401


def test_other_sites_and_names_are_refused_even_with_a_session(served, accounts):
    with served('names = ["Heating.example"]') as web:
        assert sign_in(web, Origin="http://elsewhere.example").status_code == 403
        assert web.post("/login", data={"name": "owner", "password": PASSWORD}).status_code == 415
        assert sign_in(web, password="x" * 70_000).status_code == 413
        odd = rb'{"name": "\ud800", "password": "\ud800"}'
        assert web.post("/login", content=odd, headers={"Content-Type": "application/json"}).status_code in (401, 422)
        sign_in(web)
        for headers, status in [
            ({"Host": "heating.example:80"}, 200),
            ({"Host": socket.gethostname()}, 200),
            ({"Host": "heating.example.elsewhere.example"}, 403),
            ({"Origin": "http://heating.example"}, 403),
            ({"Sec-Fetch-Site": "same-site", "Sec-Fetch-Mode": "no-cors"}, 403),
            ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}, 200),
        ]:
            assert web.get("/zones", headers=headers).status_code == status, headers


def test_wrong_passwords_are_limited_but_a_known_browser_still_gets_in(served, accounts):
    with served() as web:
        assert all(sign_in(web).status_code == 200 for _ in range(8))
        web.post("/logout", json={})
        known = dict(web.cookies)
        web.cookies.clear()
        with ThreadPoolExecutor(4) as pool:
            tries = pool.map(lambda n: sign_in(web, password="no", **{"X-Forwarded-For": f"192.0.2.{n}"}), range(12))
            assert sorted(answer.status_code for answer in tries) == [401] * 5 + [429] * 7
        assert 0 < int(sign_in(web).headers["Retry-After"]) <= 60
        [(name, mark)] = known.items()
        assert sign_in(web, Cookie=f"{name}=0{mark}").status_code == 429
        assert sign_in(web, "fitter", Cookie=f"{name}={mark}").status_code == 429
        assert sign_in(web, Cookie=f"{name}={mark}").status_code == 200


def test_limits_hold_an_account_briefly_and_in_bounded_memory():
    now = 0.0
    attempts = Attempts(lambda: now)
    for second in range(3600):
        now = second
        attempts.begin("one address", "owner", None)
    assert attempts.begin("the owner's new phone", "owner", None) == 0
    assert sum(attempts.begin(f"address {n}", "fitter", None) == 0 for n in range(100)) == 20
    for n in range(MAX_KEYS + 200):
        attempts.begin(f"flood {n}", f"name {n}", None)
    assert len(attempts) == 2 * MAX_KEYS
    assert attempts.begin("another", "fitter", None) == 30
    now += 30
    assert attempts.begin("another", "fitter", None) == 0


def test_behind_a_proxy_its_own_headers_give_the_address_and_the_scheme(served, accounts):
    proxied = {"Host": "heating.example", "Origin": "https://heating.example", "X-Forwarded-Proto": "https"}
    with served('proxy = true\nnames = ["heating.example"]', headers=proxied) as web:
        assert web.get("/zones").status_code == 401
        tries = [sign_in(web, "nobody", **{"X-Forwarded-For": f"192.0.2.{n}, 192.0.2.99"}) for n in range(6)]
        assert [answer.status_code for answer in tries] == [401] * 5 + [429]
        assert "Secure" in sign_in(web, **{"X-Forwarded-For": "192.0.2.1"}).headers["set-cookie"]


def test_tls_and_the_commands_client(served, accounts, tmp_path):
    make_certificates(tmp_path)
    trust, data = ssl.create_default_context(cafile=tmp_path / "ca.pem"), accounts.path.parent
    trust.check_hostname, trust.verify_flags = False, ssl.VERIFY_DEFAULT
    with served('certificate = "broker.pem"\nkey = "broker.key"', verify=trust) as web:
        assert "Secure" in sign_in(web, Origin=f"https://127.0.0.1:{web.base_url.port}").headers["set-cookie"]
        assert GatewayClient(data).put("zones/setpoint", {"zone": "bath", "setpoint": 23})["day_setpoint"] == 23
        assert GatewayClient(data).get("me")["role"] == "installer"
        with pytest.raises(InputError, match="no zone named"):
            GatewayClient(data).get("models", zone="attic")
        note = data / "running.json"
        assert note.stat().st_mode & 0o777 == 0o600
        note.write_text(note.read_text().replace('"certificate": "', '"certificate": "00'))
        with pytest.raises(InputError, match="certificate"):
            GatewayClient(data).get("me")
    with pytest.raises(InputError, match="no gateway is running"):
        GatewayClient(data)
    for settings, cause in [
        ('key = "ca.key"', "needs both"),
        ('certificate = "broker.pem"\nkey = "ca.key"', "own key"),
    ]:
        with pytest.raises(InputError, match=cause), served(settings):
            pass


def test_the_user_commands(tmp_path):
    (site := tmp_path / "site.toml").write_text(SITE)
    accounts = Accounts(tmp_path / "ondol-data")

    def user(verb, *words, typed=""):
        return CliRunner().invoke(app, ["user", verb, str(site), *words], input=typed)

    command = [require("ondol"), "user", "add", site, "Fitter", "--role", "installer"]
    subprocess.run(command, input=f"\ufeff{PASSWORD}\r\n".encode(), check=True)
    assert accounts.sign_in("fitter", PASSWORD) and b"$argon2id$v=19$m=65536" in accounts.path.read_bytes()
    assert accounts.token_user(user("token", "fitter", "backup").stdout.strip()) == ("fitter", "installer")
    assert user("list").stdout.split() == ["fitter", "installer", "tokens:", "backup"]
    assert user("password", "fitter", typed="another password").exit_code == 0
    assert accounts.sign_in("fitter", "another password")
    for name, password, cause in [
        ("FITTER", PASSWORD, "already"),
        ("a b", PASSWORD, "a name"),
        ("b", "short", "10 to"),
    ]:
        with pytest.raises(InputError, match=cause):
            accounts.add(name, Role.HOMEOWNER, password)
    assert user("remove", "fitter").exit_code == 0
    assert accounts.roles() == {}
