"""Moving one or two parameters away from the nominal point."""
