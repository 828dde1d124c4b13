# The Django plugin loads every app's models for this module, and django_dramatiq has no types.
# mypy: disable-error-code="import-untyped"
"""The tables as they were at some migrations, which need not be this version's newest."""

from collections.abc import Collection
from typing import Any

from django.apps import apps
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from analysis.problem.errors import InputError
from sizing_web.backup.tables import Table

Key = tuple[str, str]


class Schema:
    def __init__(self, applied: Collection[Key]) -> None:
        loader = MigrationLoader(None)
        _require_known(set(applied), loader)
        graph = loader.graph
        order = dict.fromkeys(
            key for leaf in graph.leaf_nodes() for key in graph.forwards_plan(leaf)
        )
        self.migrations = [key for key in order if key in applied]
        for key in self.migrations:
            if lacking := set(graph.forwards_plan(key)) - set(applied):
                raise InputError(f"it has the migration {_name(key)} but not {_name(min(lacking))}")
        state = graph.make_state(self.migrations, real_apps=loader.unmigrated_apps)
        self.tables: dict[str, Table] = {
            model._meta.db_table: model
            for model in state.apps.get_models(include_auto_created=True)
            if model._meta.managed and not model._meta.proxy
        }


def applied_migrations() -> list[Key]:
    return sorted(MigrationRecorder(connection).applied_migrations())


def installed_apps() -> set[str]:
    return {app.label for app in apps.get_app_configs()}


def migrate(wanted: Collection[Key] | None = None) -> None:
    """Apply these migrations, or all that are left, inside the caller's transaction."""

    def settle(action: str, *_: Any, **__: Any) -> None:
        # PostgreSQL alters no table whose foreign keys are still to be checked.
        if action == "apply_success" and connection.vendor == "postgresql":
            connection.check_constraints()

    executor = MigrationExecutor(connection, settle)
    leaves = executor.loader.graph.leaf_nodes()
    plan = [
        (migration, backwards)
        for migration, backwards in executor.migration_plan(leaves)
        if wanted is None or (migration.app_label, migration.name) in wanted
    ]
    executor.migrate(leaves, plan)


def site_tables() -> list[str]:
    """With those of apps that are off now, and without any that something else keeps there."""
    prefixes = tuple(f"{app}_" for app in {"django", *(app for app, _ in applied_migrations())})
    return [name for name in connection.introspection.table_names() if name.startswith(prefixes)]


def _require_known(applied: set[Key], loader: MigrationLoader) -> None:
    if absent := sorted({app for app, _ in applied} - installed_apps()):
        raise InputError(
            f"it holds the tables of {', '.join(absent)}, which this site does not have. "
            "If it is of a site with single sign-on, turn that on here first; "
            "otherwise upgrade Sizewell"
        )
    known = {key for own, m in loader.disk_migrations.items() for key in (own, *m.replaces)}
    if unknown := sorted(applied - known):
        raise InputError(
            f"it is of a newer version, with the migration {_name(unknown[0])}: upgrade Sizewell"
        )


def _name(key: Key) -> str:
    return ".".join(key)
