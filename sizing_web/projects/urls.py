from django.urls import path

from sizing_web.projects import views

urlpatterns = [
    path("", views.projects, name="projects"),
    path("teams/<int:team_id>/examples/<slug:name>/", views.from_example, name="from-example"),
    path("projects/<int:project_id>/", views.project, name="project"),
]
