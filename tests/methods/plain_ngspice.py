"""A check of the Miller example's distances that shares no code with Sizewell.

It runs the ngspice program on the example's own files, measures with ngspice's `meas`, and
iterates after Hasofer and Lind, trying all 16 range corners at the centre and at each end.
"""

import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np

SUFFIXES = {"meg": "e6", "m": "e-3", "u": "e-6", "n": "e-9", "p": "e-12"}
SCRIPTS = {
    "ac.cir": """op
let power = -v(vdd) * i(vdd)
let offset = v(out) - v(inp)
print power offset
ac dec 20 1 1g
meas ac gain find vdb(out) at=1
let logf = log10(real(frequency))
let angle = 180 + cph(v(out)) * 180 / pi
meas ac logft find logf when vdb(out)=0
meas ac pm find angle when vdb(out)=0
let ft = 10^logft
print ft""",
    "step.cir": """tran 4n 1.6u
let x = v(out) - v(vdd) / 2
meas tran up trig x val=-0.7 rise=1 targ x val=-0.1 rise=1
meas tran down trig x val=-0.1 fall=1 targ x val=-0.7 fall=1
let slew_up = 0.6 / up
let slew_down = 0.6 / down
print slew_up slew_down""",
}
STEP = 0.2


def number(text):
    return float(re.sub(r"meg|[munp]", lambda match: SUFFIXES[match[0]], str(text)))


class PlainMiller:
    def __init__(self, example, design, folder):
        self.document, self.design = example.document, design
        # ngspice leaves a log of its model checks where it runs.
        self.folder = shutil.copytree(example.path.parent, folder / "miller")
        self.names = list(self.document["statistical"])
        ranges = self.document["range"]
        ends = ((number(r["min"]), number(r["max"])) for r in ranges.values())
        self.corners = [dict(zip(ranges, values, strict=True)) for values in product(*ends)]
        self.cache = {}

    def physical(self, s):
        z = dict(zip(self.names, s, strict=True))
        z["dvthp"] = 0.3 * z["dvthn"] + np.sqrt(1 - 0.3**2) * z["dvthp"]
        values = {}
        for name, entry in self.document["statistical"].items():
            mean = number(entry["mean"])
            if law := re.fullmatch(r"(\w+) / sqrt\((.*)\)", str(entry["sigma"])):
                factors = [self.design.get(word) or float(word) for word in law[2].split(" * ")]
                sigma = number(law[1]) / np.sqrt(np.prod(factors))
            else:
                sigma = number(entry["sigma"])
            values[name] = mean + sigma * z[name]
            if entry.get("distribution") == "lognormal":
                width = np.sqrt(np.log(1 + (sigma / mean) ** 2))
                values[name] = mean * np.exp(width * z[name] - width**2 / 2)
        return values

    def simulate(self, netlist, s, corner):
        values = self.design | self.physical(s) | corner
        lines = [
            line for line in (self.folder / netlist).read_text().splitlines() if line != ".end"
        ]
        lines = [line for line in lines if not line.startswith((".op", ".ac", ".tran"))]
        lines += [f".param {name}={value:.12g}" for name, value in values.items() if name != "temp"]
        lines += [f".temp {values['temp']}", ".control", "set num_threads=1", "set numdgt=9"]
        deck = "\n".join([*lines, SCRIPTS[netlist], "quit", ".endc", ".end", ""])
        if deck not in self.cache:
            done = subprocess.run(
                ["ngspice", "-b", "-n"], input=deck, cwd=self.folder, text=True, capture_output=True
            )
            found = re.findall(r"^(\w+)\s*=\s*([-+.\de]+)", done.stdout, re.MULTILINE)
            self.cache[deck] = {name: float(value) for name, value in found}
        return self.cache[deck]

    def margins(self, specification, cases):
        name, side = specification.split(".")
        limit = number(self.document["performances"][name][side])
        netlist = "step.cir" if name.startswith("slew") else "ac.cir"
        with ThreadPoolExecutor(2) as pool:
            values = [
                found[name] for found in pool.map(lambda case: self.simulate(netlist, *case), cases)
            ]
        return (np.array(values) - limit) * (1 if side == "min" else -1)

    def linearised(self, specification, s, corner):
        points = [s, *(s + STEP * np.eye(len(s)))]
        margin, *ahead = self.margins(specification, [(point, corner) for point in points])
        gradient = (np.array(ahead) - margin) / STEP
        scale = np.linalg.norm(gradient)
        return (margin - gradient @ s) / scale, -gradient / scale, scale

    def distance(self, specification):
        centre = np.zeros(len(self.names))
        corner = min(self.corners, key=lambda c: self.linearised(specification, centre, c)[0])
        s, damping = centre, 1.0
        for _ in range(40):
            beta, direction, scale = self.linearised(specification, s, corner)
            step = beta * direction - s
            if np.linalg.norm(step) > 0.03 * beta:
                s, damping = (
                    s + step * damping * min(1, 6 / np.linalg.norm(step)),
                    max(0.85 * damping, 0.4),
                )
                continue
            margins = self.margins(specification, [(s, other) for other in self.corners])
            if margins.min() > margins[self.corners.index(corner)] - 0.01 * scale:
                return beta
            corner = self.corners[margins.argmin()]
        raise AssertionError(f"the check of {specification} did not converge")
