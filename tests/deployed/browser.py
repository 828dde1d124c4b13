"""A client that keeps cookies, and whose requests arrive as a TLS proxy passes them on."""

import json
import re
from http.client import HTTPConnection
from http.cookies import SimpleCookie
from urllib.parse import urlencode

PUBLIC = "https://sizewell.example"
PASSWORD = "correct horse battery"
PROXIED = {"X-Forwarded-Proto": "https", "X-Forwarded-For": "192.0.2.7"}


class Browser:
    def __init__(self, port, headers=PROXIED, source="127.0.0.1"):
        self.port, self.headers, self.source = port, headers, source
        self.cookies = SimpleCookie()

    def get(self, address):
        return self._send("GET", address)

    def post(self, address, /, **data):
        if "csrftoken" not in self.cookies:
            self.get("/login/")
        data = {"csrfmiddlewaretoken": self.cookies["csrftoken"].value} | data
        form = {"Content-Type": "application/x-www-form-urlencoded", "Origin": PUBLIC}
        return self._send("POST", address, urlencode(data), form)

    def api(self, path, **data):
        posted = ("POST", json.dumps(data)) if data else ("GET", None)
        kind = {"Content-Type": "application/json"}
        answer = self._send(posted[0], f"/api/v1/{path}", posted[1], kind)
        assert answer.status < 300, answer.text
        return json.loads(answer.text)

    def sign_up(self, link, name, **fields):
        answer = self.post(link, username=name, password1=PASSWORD, password2=PASSWORD, **fields)
        assert answer.status == 302
        return self

    @property
    def user(self):
        found = re.search(r'"username":"(.*?)"', self.get("/api/v1/me/").text)
        return found and found[1]

    def _send(self, method, address, body=None, headers=()):
        cookies = "; ".join(f"{name}={kept.value}" for name, kept in self.cookies.items())
        headers = {**self.headers, **dict(headers), "Cookie": cookies}
        connection = HTTPConnection("127.0.0.1", self.port, 60, (self.source, 0))
        connection.request(method, address.removeprefix(PUBLIC), body, headers)
        response = connection.getresponse()
        response.text = response.read().decode()
        connection.close()
        for cookie in response.headers.get_all("Set-Cookie", []):
            self.cookies.load(cookie)
        return response
