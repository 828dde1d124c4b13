"""Every client here has the same address, as in one office."""

from datetime import timedelta

from axes.models import AccessAttempt
from django.db.models import F
from django.test import Client
from django.urls import reverse

from sizing_web.accounts.resets import reset_path
from tests.portal.accounts.support import NEW, NEW_PASSWORD, everything_stored, log_in
from tests.portal.conftest import client_of


def mistype(name, times=5, client=None):
    return [log_in(name, "mistyped", client).status_code for _ in range(times)]


def wait(minutes):
    AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=minutes))


def test_five_wrong_passwords_lock_one_name_for_a_while(owner, viewer):
    assert mistype("owner") == [200, 200, 200, 200, 429]
    assert log_in("viewer").status_code == 302
    wait(14)
    refused = log_in("owner")
    assert refused.status_code == 429 and "Try again in 15 minutes" in refused.text
    wait(2)
    assert log_in("owner").status_code == 302


def test_a_login_starts_the_count_afresh(owner):
    mistype("owner", 4)
    log_in("owner")
    assert mistype("owner", 4) == [200] * 4


def test_a_known_browser_is_counted_apart_for_its_own_user_only(owner, viewer):
    owners, viewers = Client(), Client()
    for name, browser in [("owner", owners), ("viewer", viewers)]:
        log_in(name, client=browser)
        browser.post(reverse("logout"))
    mistype("owner")
    assert log_in("owner", client=viewers).status_code == 429
    assert log_in("owner", client=owners).status_code == 302
    assert log_in("owner").status_code == 429
    assert mistype("owner", client=owners) == [200, 200, 200, 200, 429]


def test_a_reset_ends_the_lock(owner):
    mistype("owner")
    browser = Client()
    browser.post(reset_path(owner), NEW_PASSWORD)
    assert log_in("owner", NEW).status_code == 302


def test_the_current_password_is_throttled_too_and_none_is_stored(owner):
    client, data = client_of(owner), {"old_password": "mistyped", **NEW_PASSWORD}
    mistype("owner", 2)
    statuses = [client.post(reverse("change-password"), data).status_code for _ in range(3)]
    assert statuses == [200, 200, 429]
    assert "mistyped" not in everything_stored() and NEW not in everything_stored()
