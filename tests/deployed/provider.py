"""A small OpenID Connect provider on loopback. It vouches for whoever `claims` describes."""

import base64
import hashlib
import json
import secrets
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import jwt
from cryptography.hazmat.primitives.asymmetric import ec

CLIENT, SECRET = "sizewell", "secret-of-the-client"


class Provider(ThreadingHTTPServer):
    def __init__(self, callback):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.callback = f"http://127.0.0.1:{self.server_port}", callback
        self.key = ec.generate_private_key(ec.SECP256R1())
        self.claims, self.grants, self.users = {}, {}, {}
        # What goes wrong: claims that replace the ID token's, and answers by path.
        self.token_faults, self.answers = {}, {}

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    @property
    def variables(self):
        return {
            "SIZEWELL_SSO_ISSUER": self.url,
            "SIZEWELL_SSO_CLIENT_ID": CLIENT,
            "SIZEWELL_SSO_CLIENT_SECRET": SECRET,
            "no_proxy": "*",
        }

    def authorize(self, address):
        """Where the browser goes next."""
        asked = dict(parse_qsl(urlsplit(address).query))
        assert (asked["client_id"], asked["redirect_uri"]) == (CLIENT, self.callback)
        assert "openid" in asked["scope"].split() and asked["code_challenge_method"] == "S256"
        answer = {"error": "access_denied"}
        if self.claims:
            answer = {"code": secrets.token_hex()}
            self.grants[answer["code"]] = asked["code_challenge"], self.claims
        return f"{self.callback}?{urlencode(answer | {'state': asked['state']})}"

    def redeem(self, form):
        challenge, claims = self.grants.pop(form["code"], (None, None))
        proof = base64.urlsafe_b64encode(hashlib.sha256(form["code_verifier"].encode()).digest())
        if (challenge, SECRET) != (proof.decode().rstrip("="), form["client_secret"]):
            return 400, {"error": "invalid_grant"}
        token = {"iss": self.url, "aud": CLIENT, "exp": time.time() + 60, "sub": claims["sub"]}
        signed = jwt.encode(token | self.token_faults, self.key, "ES256", {"kid": "1"})
        self.users[access := secrets.token_hex()] = claims
        return 200, {"access_token": access, "token_type": "Bearer", "id_token": signed}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        provider = self.server
        if self.path.startswith("/authorization"):
            self.send_response(302)
            self.send_header("Location", provider.authorize(self.path))
            self.end_headers()
        elif self.path == "/userinfo":
            self.answer(200, provider.users[self.headers["Authorization"].split()[1]])
        else:
            names = ("authorization", "token", "userinfo")
            endpoints = {f"{name}_endpoint": f"{provider.url}/{name}" for name in names}
            self.answer(200, endpoints | {"issuer": provider.url, "jwks_uri": provider.url})

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        self.answer(*self.server.redeem(form))

    def answer(self, *usual):
        if answer := self.server.answers.get(self.path, usual):
            self.send_response(answer[0])
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps(answer[1]).encode())

    def log_message(self, *_):
        pass
