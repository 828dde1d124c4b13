from importlib import import_module

from django.apps import AppConfig


class AccountsConfig(AppConfig):
    name = "sizing_web.accounts"

    def ready(self) -> None:
        import_module("sizing_web.accounts.audit")
