"""OpenID Connect, against a provider that the test serves on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import httpx
import pytest

from tests.servers import running_site


class Provider(BaseHTTPRequestHandler):
    person = None

    def do_GET(self):
        url = f"http://127.0.0.1:{self.server.server_port}"
        endpoints = {f"{name}_endpoint": f"{url}/{name}" for name in ("authorization", "token", "userinfo")}
        replies = {"/token": {"access_token": "t"}, "/userinfo": Provider.person}
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(replies.get(self.path, endpoints | {"issuer": url})).encode())

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.do_GET()


@pytest.fixture
def provider_url():
    with HTTPServer(("127.0.0.1", 0), Provider) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def gets_in(site, **person):
    Provider.person = person
    with httpx.Client(base_url=site.url, trust_env=False) as browser:
        assert "Sign in with your organisation" in browser.get("/accounts/login/").text
        sent = browser.post(
            "/accounts/oidc/sso/login/", data={"csrfmiddlewaretoken": browser.cookies["csrftoken"]}
        )
        asked = parse_qs(urlsplit(sent.headers["Location"]).query)
        browser.get(asked["redirect_uri"][0], params={"code": "c", "state": asked["state"][0]})
        return browser.get("/studies/").status_code == 200


def test_only_a_verified_address_of_an_existing_user_gets_in(tmp_path, provider_url):
    oidc = {"URL": provider_url, "CLIENT_ID": "rheograph", "CLIENT_SECRET": "secret"}
    env = {f"RHEOGRAPH_OIDC_{name}": value for name, value in oidc.items()} | {"NO_PROXY": "127.0.0.1"}
    with running_site(tmp_path, env=env) as site:
        site.python("from accounts.services import add_user; add_user('nurse', email='nurse@clinic.example')")
        assert not gets_in(site, sub="1", email="stranger@clinic.example", email_verified=True)
        assert not gets_in(site, sub="2", email="nurse@clinic.example", email_verified=False)
        assert gets_in(site, sub="3", email="Nurse@clinic.example", email_verified=True)
