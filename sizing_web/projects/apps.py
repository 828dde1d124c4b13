from django.apps import AppConfig
from django.db.models.signals import pre_delete


class ProjectsConfig(AppConfig):
    name = "sizing_web.projects"

    def ready(self) -> None:
        from sizing_web.projects.deletion import wind_up

        pre_delete.connect(wind_up, sender="projects.Project")
