"""A divider on a small model library, for the guided import."""

DIVIDER = """divider
.lib /home/author/pdk/sheet.lib typical
.param rtop=10k
vdd vdd 0 dc 2 ac 1
r1 vdd out {rtop}
xr2 out 0 poly
c1 out 0 1n
.control
ac dec 20 1 1meg
meas ac gain find vdb(out) at=10
let margin = gain + 20
print margin
fourier 1k v(out)
.endc
.end
"""
SHEET = """* resistors
.lib typical
.param sheet=10k
.lib sheet.lib devices
.endl
.lib statistical
.param sheet={agauss(10k, 100, 1)}
.lib sheet.lib devices
.endl
.lib devices
.param mismatch_switch=0
.subckt poly a b
r1 a b {sheet * (1 + mismatch_switch * agauss(0, 0.01, 1))}
.ends
.endl
"""
