"""Model libraries: uploaded once, and held by projects under `libraries/<name>/`."""
