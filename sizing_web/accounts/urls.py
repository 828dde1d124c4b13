from django.contrib.auth.views import LogoutView
from django.urls import path

from sizing_web.accounts import views

urlpatterns = [
    path("login/", views.log_in, name="login"),
    path("logout/", LogoutView.as_view(), name="logout"),
    path("setup/<str:token>/", views.first_account, name="first-account"),
]
