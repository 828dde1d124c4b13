"""A low-pass divider with closed forms, a library of two sections, and a run that has cases."""

from analysis.methods.base import Case

DOCUMENT = {
    "name": "Divider",
    "testbenches": {"bench": {"netlist": "bench.cir"}},
    "design": {"r": {"start": "1k", "min": 100, "max": "10k"}},
    "statistical": {"dr": {"mean": 0, "sigma": "r / 10"}, "spread": {"mean": 1, "sigma": 0.1}},
    "range": {
        "supply": {"nominal": 2, "min": 1, "max": 3, "unit": "V"},
        "temp": {"nominal": 27, "min": 0, "max": 127},
    },
    "performances": {
        "out": {"testbench": "bench", "analysis": "op", "measure": "v(out)", "min": 0.6},
        "edge": {
            "testbench": "bench",
            "analysis": "ac",
            "measure": "cross(db(v(out)), -9, 'fall')",
        },
    },
}
FILES = {
    "bench.cir": b"""Divider
.param r=1k dr=0 spread=1 supply=2
.lib loads.lib tt
v1 in 0 dc {supply} ac 1
r1 in out {r + dr} tc1=0.001
r2 out 0 {load}
c1 out 0 {1n * spread}
.op
.ac dec 20 1 100meg
.end
""",
    "loads.lib": b".lib tt\n.param load=1k\n.endl\n.lib ss\n.param load=3k\n.endl\n",
}
NOMINAL = {"r": 1e3, "dr": 0.0, "spread": 1.0, "supply": 2.0, "temp": 27.0}
# r1 = (2000 + 500) * 1.1 against 3k; and 1000 + 4000 against 1k, which starts below -9 dB.
HOT = Case(
    label="Hot <b>one</b>",
    point=NOMINAL | {"r": 2e3, "dr": 500.0, "supply": 1.0, "temp": 127.0},
    sections=["ss"],
)
HOT_OUT = 3000 / (3000 + 2750)
FLAT = Case(label="Sample 7", point=NOMINAL | {"dr": 4000.0})
CASES = [HOT.as_json(), FLAT.as_json()]
