"""Recognising mirrors, pairs and the like in a flattened circuit."""
