"""Single sign-on through OpenID Connect. Only `config` is imported while it is off.

django-allauth speaks the protocol and stores the links. None of its pages are served: who may
enter is decided in `admission`.
"""
