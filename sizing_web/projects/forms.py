"""The forms of a project's life. Views authorise the chosen team, with `receiving_team`."""

from typing import Any

from django import forms

from sizing_web.accounts.models import Team
from sizing_web.projects.models import Project
from sizing_web.projects.shape import LONGEST_NAME


class TeamForm(forms.Form):
    team = forms.IntegerField(widget=forms.HiddenInput)

    def __init__(self, teams: list[Team], *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field = self.fields["team"] = self.fields.pop("team")
        field.initial = teams[0].pk if teams else None
        if len(teams) > 1:
            field.widget = forms.Select(choices=[(team.pk, team.name) for team in teams])
            field.help_text = "Everyone in the team can read the project and its files."


class NameForm(TeamForm):
    name = forms.CharField(max_length=LONGEST_NAME)


class NewProjectForm(NameForm):
    name = forms.CharField(max_length=LONGEST_NAME, widget=forms.TextInput({"autofocus": True}))


class ImportForm(TeamForm):
    file = forms.FileField(
        widget=forms.FileInput({"accept": ".zip,.toml,.json"}),
        help_text="An exported project, a zip of a folder with one problem file, "
        "or a problem file (.toml or .json) alone.",
    )


class DescribeForm(forms.Form):
    name = forms.CharField(max_length=LONGEST_NAME)
    description = forms.CharField(required=False, widget=forms.Textarea({"rows": 3}))
    seen_name = forms.CharField(required=False, widget=forms.HiddenInput)
    seen_description = forms.CharField(required=False, widget=forms.HiddenInput)

    @staticmethod
    def texts_of(project: Project, prefix: str = "") -> dict[str, str]:
        return {f"{prefix}name": project.name, f"{prefix}description": project.current.description}


class DeleteForm(forms.Form):
    confirmation = forms.CharField(
        label="Type the project's name to confirm", widget=forms.TextInput({"autocomplete": "off"})
    )

    def __init__(self, project: Project, *args: Any) -> None:
        super().__init__(*args)
        self.project = project

    def clean_confirmation(self) -> str:
        typed: str = self.cleaned_data["confirmation"]
        # A page shows any run of spaces as one.
        if typed.split() != self.project.name.split():
            raise forms.ValidationError(f"The project is called “{self.project}”.")
        return typed
