"""The Django project, and the `sizewell` command."""
