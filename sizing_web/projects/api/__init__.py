"""The API of projects. Each module lists its own routes."""
