"""From a netlist as its author left it to a problem."""
