"""The Rules tab of a project, and the same in the API."""
