from django.urls import include, path

from sizing_web.health import healthz

urlpatterns = [
    path("healthz", healthz, name="healthz"),
    path("", include("sizing_web.accounts.urls")),
    path("", include("sizing_web.projects.urls")),
    path("", include("analysis.urls")),
]
