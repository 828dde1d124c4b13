"""The technology's thresholds, and where the rules are judged."""

import json
from collections.abc import Mapping
from typing import Any

from django import forms

from analysis.problem.errors import InputError
from analysis.problem.numbers import format_spice
from analysis.problem.rules import THRESHOLDS, RuleSettings
from analysis.problem.validation import validate

_KEYS = (*THRESHOLDS, "testbench", "over_range")


class SettingsForm(forms.Form):
    def __init__(self, document: Mapping[str, Any], data: Any = None) -> None:
        stored = document.get("rules", {})
        shown = {key: stored[key] for key in _KEYS if key in stored}
        initial = {k: format_spice(v) if type(v) is float else v for k, v in shown.items()}
        super().__init__(data, auto_id="rules-%s", initial=initial)
        # What the form was filled from, to notice a change by someone else.
        self.seen = json.dumps(shown)
        known = RuleSettings.model_fields
        for key, unit in THRESHOLDS.items():
            looks = {"placeholder": format_spice(known[key].default), "class": "num"}
            self.fields[key] = forms.CharField(
                label=f"{known[key].title} ({unit})", max_length=40, widget=forms.TextInput(looks)
            )
        benches = [("", "The first with transistors")]
        benches += [(name, name) for name in document.get("testbenches", {})]
        self.fields["testbench"] = forms.ChoiceField(label="Testbench", choices=benches)
        self.fields["over_range"] = forms.BooleanField(label=known["over_range"].title)
        for key, field in self.fields.items():
            field.required, field.help_text = False, known[key].description or ""

    def clean(self) -> None:
        typed = {key: text for key in THRESHOLDS if (text := self.cleaned_data.get(key))}
        try:
            validate({"rules": typed})
        except InputError as error:
            for fault in error.faults:
                self.add_error(fault.place[1], f"{fault.cause[:1].upper()}{fault.cause[1:]}.")

    def parts(self) -> dict[str, Any]:
        """What was changed. None is the default."""
        return {key: self.cleaned_data[key] or None for key in self.changed_data}
