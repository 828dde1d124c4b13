from django import forms
from django.contrib.auth.forms import UserCreationForm

from sizing_web.accounts.models import User


class FirstAccountForm(UserCreationForm[User]):
    team = forms.CharField(max_length=100, initial="My team", label="Team name", required=False)

    class Meta:
        model = User
        fields = ["username"]
        help_texts = {"username": ""}

    def __init__(self, *args: object, **kwargs: object) -> None:
        super().__init__(*args, **kwargs)
        self.fields["password1"].help_text = "At least 8 characters, and not a common password."
        self.fields["password2"].help_text = ""
