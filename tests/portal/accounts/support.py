from urllib.parse import urlsplit

from django.db import connection
from django.test import Client
from django.urls import reverse

from tests.portal.conftest import PASSWORD

NEW = "staple of a horse"
NEW_PASSWORD = {"new_password1": NEW, "new_password2": NEW}


def log_in(name, password=PASSWORD, client=None, **fields):
    data = {"username": name, "password": password, **fields}
    return (client or Client()).post(reverse("login"), data)


def path_of(link):
    return urlsplit(link).path


def role_of(user, team):
    return team.memberships.filter(user=user).values_list("role", flat=True).first()


def everything_stored():
    with connection.cursor() as cursor:
        tables = connection.introspection.table_names()
        return repr([cursor.execute(f'SELECT * FROM "{table}"').fetchall() for table in tables])
