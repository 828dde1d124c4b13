"""The frozen Problem, its file format, numbers and expressions."""
