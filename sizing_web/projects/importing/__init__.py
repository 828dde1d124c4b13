"""The guided import: from a netlist to the rows of a project's tables."""
