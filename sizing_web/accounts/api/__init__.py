from sizing_web.accounts.api import teams, tokens

urlpatterns = [*tokens.urlpatterns, *teams.urlpatterns]
