"""Models of a response, fitted to evaluations: polynomials and kriging."""
