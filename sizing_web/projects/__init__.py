"""Projects, their files and their revisions."""
