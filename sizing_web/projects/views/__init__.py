"""The pages of projects. Each module lists its own routes."""
