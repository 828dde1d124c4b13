from django.urls import include, path

from sizing_web.health import healthz

PAGES = [
    "sizing_web.accounts.urls",
    "sizing_web.projects.views.projects",
    "sizing_web.projects.views.revisions",
    "sizing_web.projects.views.files",
    "sizing_web.projects.libraries.views",
    "sizing_web.projects.views.tables",
    "sizing_web.projects.views.spreadsheets",
    "sizing_web.projects.views.importing",
    "sizing_web.projects.views.variation",
    "sizing_web.projects.rules.views",
    "sizing_web.projects.flows.views",
    "analysis.views.launch",
    "analysis.views.history",
    "analysis.views.runs",
    "analysis.views.cases",
    "analysis.views.sharing",
    "analysis.views.status",
]
API = [
    "sizing_web.api.schema",
    "sizing_web.accounts.api",
    "sizing_web.projects.api.projects",
    "sizing_web.projects.api.files",
    "sizing_web.projects.libraries.api",
    "sizing_web.projects.api.tables",
    "sizing_web.projects.api.spreadsheets",
    "sizing_web.projects.api.importing",
    "sizing_web.projects.api.variation",
    "sizing_web.projects.rules.api",
    "sizing_web.projects.flows.api",
    "analysis.api.runs",
    "analysis.api.cases",
    "analysis.api.sharing",
    "analysis.api.status",
]

urlpatterns = [
    path("healthz", healthz, name="healthz"),
    *(path("", include(module)) for module in PAGES),
    *(path("api/v1/", include(module)) for module in API),
]
handler404 = "sizing_web.api.errors.not_found"
handler400 = "sizing_web.outages.bad_request"
handler500 = "sizing_web.outages.server_error"
