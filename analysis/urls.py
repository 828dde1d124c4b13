from django.urls import path

from analysis import views

urlpatterns = [
    path("projects/<int:project_id>/launch/<slug:method>/", views.launch, name="launch"),
    path("runs/<int:run_id>/", views.run, name="run"),
    path("runs/<int:run_id>/progress/", views.progress, name="run-progress"),
    path("runs/<int:run_id>/cancel/", views.cancel, name="run-cancel"),
    path("runs/<int:run_id>/decks.zip", views.decks, name="run-decks"),
]
