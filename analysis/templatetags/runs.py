"""What the parts that other pages include need, so that their views need not provide it."""

from collections.abc import Iterable
from typing import Any

from django import template
from django.utils.http import urlencode

from analysis.methods.base import Method
from analysis.methods.registry import METHODS
from analysis.models import Run
from analysis.problem.errors import InputError
from analysis.problem.numbers import format_spice, parse_number

register = template.Library()


@register.simple_tag
def all_methods() -> Iterable[Method[Any, Any]]:
    return METHODS.values()


@register.filter
def four_digits(typed: str) -> str:
    try:
        return format_spice(parse_number(typed), 4)
    except InputError:
        return typed or "–"


@register.filter
def active_query(runs: Iterable[Run]) -> str:
    return urlencode([("run", run.pk) for run in runs if run.is_active])
