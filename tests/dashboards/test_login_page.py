from contextlib import closing

import pytest
from playwright.sync_api import expect

from gateway.fake_node import SITE, Home
from ondol_gateway.mqtt.broker import EmbeddedBroker
from ondol_gateway.web.login.accounts import Accounts
from ondol_gateway.web.login.role import Role
from web_servers import pages_of


@pytest.fixture
def accounts(tmp_path):
    accounts = Accounts(tmp_path)
    accounts.add("owner", Role.HOMEOWNER, "first password")
    return accounts


@pytest.fixture
def address(accounts, tmp_path):
    with EmbeddedBroker() as broker, closing(Home(tmp_path, broker.port)) as home:
        home.restart(f"{SITE}\n[web]\nrequire_login = true\n")
        home.join()
        with pages_of(home.gateway) as address:
            yield address


def sign_in(page, password):
    page.get_by_label("Name").fill("Owner")
    page.get_by_label("Password").fill(password)
    page.keyboard.press("Enter")


def test_signing_in_and_out_and_an_ended_session_returns_to_its_page(page, address, accounts):
    page.goto("/#/findings")
    sign_in(page, "wrong")
    expect(page.get_by_role("alert")).to_have_text("The name or the password is wrong.")
    expect(page.get_by_label("Password")).to_be_focused()
    sign_in(page, "first password")
    expect(page.get_by_text("Signed in as owner, homeowner")).to_be_visible()
    expect(page).to_have_url(f"{address}#/findings")
    assert page.evaluate("document.cookie") == ""

    page.get_by_role("link", name="Home", exact=True).click()
    page.get_by_role("link", name="bath").first.click()
    room = page.url
    assert "bath" in room
    accounts.set_password("owner", "second password")
    expect(page.get_by_text("Your session has ended")).to_be_visible()
    sign_in(page, "second password")
    expect(page).to_have_url(room)

    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    page.goto("/")
    expect(page).to_have_url(f"{address}login")
