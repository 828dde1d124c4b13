"""What backup and restore refuse, and that they then leave everything as it was."""

import fcntl
import os
import tempfile
from contextlib import suppress
from hashlib import sha256
from zipfile import ZipFile

import pytest
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.problem.errors import InputError
from sizing_web.backup import archive
from sizing_web.backup.saving import back_up
from tests.backup.support import VERSIONS, edited, site_at, unpack

KEPT = VERSIONS[-1]
BACKUP = KEPT / "backup.zip"


@pytest.fixture
def home(own_sites, tmp_path):
    with site_at(unpack(KEPT, tmp_path / "home")):
        (tmp_path / "home" / "secret-key").write_text("its own")
        yield tmp_path / "home"


@pytest.fixture
def refused(home, sizewell):
    def state():
        connection.ensure_connection()
        files = {p.name: p.read_bytes() for p in home.iterdir() if "sqlite" not in p.name}
        return sha256(connection.connection.serialize()).digest(), files | {"serve.lock": b""}

    def call(*arguments, status=2):
        before = state()
        found, message = sizewell(*arguments)
        assert found == status and state() == before, message
        return message

    return call


def test_a_site_with_data_is_replaced_only_when_told(home, refused, sizewell, tmp_path):
    assert "has data. Add --replace" in refused("restore", BACKUP)
    (home / "commands.toml").write_text("# of this host")
    # A file that cannot be replaced, as where it is mounted, does not undo the rest.
    (home / "secret-key").unlink()
    (home / "secret-key").mkdir()
    commands = {"commands.toml": b"# of the backup"}
    other = edited(BACKUP, tmp_path / "b.zip", lambda m, _: m.update(commands), checksums=True)
    with connection.cursor() as cursor:
        cursor.execute("UPDATE accounts_team SET name = 'Renamed'")
        cursor.execute("CREATE TABLE someone_elses (id integer)")
        status, message = sizewell("restore", other, "--replace")
        assert status == 0 and "Restored 3 users, 1 project and" in message
        assert cursor.execute("SELECT name FROM accounts_team").fetchall() == [("Analog",)]
    assert "someone_elses" in connection.introspection.table_names()
    assert (home / "commands.toml").read_text() == "# of the backup"
    assert (home / "commands.toml.before-restore").read_text() == "# of this host"


def test_the_tables_of_an_app_that_is_off_are_left_out_with_a_warning(home):
    MigrationRecorder(connection).record_applied("socialaccount", "0001_initial")
    manifest, warnings = back_up(home / "site.zip")
    assert "socialaccount" not in dict(manifest.migrations)
    assert "the tables of socialaccount are left out" in warnings[0]


def test_no_restore_while_the_server_runs(home, refused):
    with (home / "serve.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "is running on" in refused("restore", BACKUP, "--replace")


TEAMS = "tables/accounts_team"


@pytest.mark.parametrize(
    ("change", "checksums", "cause"),
    [
        (lambda _, m: m.update(format=99), False, "not 99. The backup is of a newer version"),
        (lambda _, m: m["migrations"].append(["analysis", "9999_x"]), False, "analysis.9999_x"),
        (lambda _, m: m["migrations"].append(["later", "0001"]), False, "the tables of later"),
        (lambda _, m: m["migrations"].remove(["auth", "0001_initial"]), False, "but not auth."),
        (lambda _, m: m.pop("created"), False, "cannot be read"),
        (lambda _, m: m["rows"].pop("analysis_run"), False, "disagree on analysis_run"),
        (lambda _, m: m["digests"].pop(TEAMS), False, f"does not list {TEAMS}"),
        (lambda files, _: files.pop(TEAMS), False, f"lacks {TEAMS}"),
        (lambda files, _: files.pop("secret-key"), True, "lacks secret-key"),
        (lambda files, _: files.update({TEAMS: b""}), False, "does not match its checksum"),
        (lambda files, _: files.update({TEAMS: b'["id"]\n'}), True, "the columns of accounts_team"),
    ],
)
def test_an_edited_or_newer_backup_is_refused(refused, tmp_path, change, checksums, cause):
    path = edited(BACKUP, tmp_path / "edited.zip", change, checksums=checksums)
    assert cause in refused("restore", path, "--replace")


def test_a_failure_after_the_tables_are_filled_changes_nothing(refused, tmp_path):
    def without_teams(members, manifest):
        members[TEAMS] = members[TEAMS].splitlines(keepends=True)[0]
        manifest["rows"]["accounts_team"] = 0

    path = edited(BACKUP, tmp_path / "edited.zip", without_teams, checksums=True)
    assert "points at one that it lacks" in refused("restore", path, "--replace")


def test_other_files_are_refused(refused, tmp_path):
    (tmp_path / "cut.zip").write_bytes(BACKUP.read_bytes()[:-100])
    for path, cause in {
        tmp_path / "cut.zip": "its end is missing",
        tmp_path / "absent.zip": "No such file",
        tmp_path: "Is a directory",
        KEPT / "problem.toml": "this is no backup",
        KEPT / "export.zip": "A project's export is imported",
    }.items():
        assert cause in refused("restore", path, "--replace")


@settings(max_examples=25)
@given(place=st.integers(-6000, 6000), flip=st.integers(1, 255))
def test_a_changed_byte_is_noticed_or_harmless(tmp_path_factory, place, flip):
    content, path = bytearray(BACKUP.read_bytes()), tmp_path_factory.getbasetemp() / "flipped.zip"
    content[place] ^= flip
    path.write_bytes(content)
    with suppress(InputError), archive.reading(path) as reader, ZipFile(BACKUP) as original:
        read = {name: reader.read(name) for name in reader.manifest.digests}
        assert read == {n: original.read(n) for n in original.namelist() if n != archive.MANIFEST}


def test_a_full_disk_keeps_the_older_backup(home, refused, monkeypatch):
    def on_a_full_disk(*arguments, make=tempfile.mkstemp):
        descriptor, name = make(*arguments)
        os.close(descriptor)
        return os.open("/dev/full", os.O_WRONLY), name

    (home / "site.zip").write_bytes(BACKUP.read_bytes())
    monkeypatch.setattr(tempfile, "mkstemp", on_a_full_disk)
    assert "the disk is full. Nothing was written" in refused("backup", home / "site.zip", status=1)


def test_a_full_disk_restores_nothing(own_sites, tmp_path, sizewell):
    with site_at(tmp_path), connection.cursor() as cursor:
        cursor.execute("PRAGMA max_page_count = 20").fetchall()
        assert sizewell("restore", BACKUP) == (
            1,
            "error: the disk is full. Nothing was restored.\n",
        )
        assert connection.introspection.table_names() == []
        assert not list(tmp_path.glob("*secret-key*"))
        assert "there is no site in" in sizewell("backup", tmp_path / "site.zip")[1]


def test_a_backup_replaces_no_other_kind_of_file(home, refused):
    for name in ("sizewell.sqlite3", "secret-key", "."):
        assert "is no backup, so it is not replaced" in refused("backup", home / name)
    assert "no such folder" in refused("backup", home / "absent" / "site.zip")
