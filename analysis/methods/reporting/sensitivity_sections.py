"""The report of `sensitivity`. It shows the strongest parameters; the result has them all."""

from collections.abc import Iterable, Sequence

from analysis.methods.explored import Effect, Sensitivity
from analysis.methods.reporting import figures, tables
from analysis.methods.reporting.blocks import (
    Cell,
    Column,
    Fact,
    Figure,
    Report,
    Reveals,
    Section,
    Table,
    Verdict,
)
from analysis.methods.reporting.sweep_figures import revealed, titled
from analysis.methods.reporting.wording import listed
from analysis.problem.model import Problem

_MOVES = {"design": "+10%", "statistical": "+1 σ", "range": "min to max"}
_NOTES = {
    "ok": Cell(text=""),
    "unsure": Cell(text="unsure", state="warn"),
    "drowned": Cell(text="below noise", state="warn"),
    "flat": Cell(text="flat here only", state="warn"),
    "missing": Cell(text="no value", state="fail"),
}
_MAP_ROWS, _BARS, _CURVES, _PLOTTED, _TABLE_ROWS = 20, 12, 6, 12, 400


def _size(effect: Effect) -> float:
    """Noise must not pass for an effect."""
    return 0.0 if effect.status in ("drowned", "flat") else effect.effect or 0.0


def _ranked(result: Sensitivity, names: Iterable[str], output: str) -> list[str]:
    sizes = {name: abs(_size(result.parameters[name].effects[output])) for name in names}
    return sorted(filter(sizes.get, sizes), key=lambda name: -sizes[name])


def _shares(
    result: Sensitivity, names: Sequence[str], outputs: Sequence[str]
) -> dict[str, list[float]]:
    """Effects in percent of the largest on each output, with the strongest parameter first."""
    rows = {n: [_size(result.parameters[n].effects[o]) for o in outputs] for n in names}
    largest = [max(map(abs, column)) or 1.0 for column in zip(*rows.values(), strict=True)]
    shares = {n: [100 * v / m for v, m in zip(r, largest, strict=True)] for n, r in rows.items()}
    return dict(sorted(shares.items(), key=lambda item: -sum(v**2 for v in item[1])))


def _heat_map(result: Sensitivity, kind: str, names: list[str], outputs: list[str]) -> Section:
    shares = dict(list(_shares(result, names, outputs).items())[:_MAP_ROWS])
    title = f"{kind.capitalize()} parameters"
    figure = figures.heatmap(title, outputs, list(shares), list(shares.values()), percent=True)
    marks = dict.fromkeys(result.untrusted, "?")
    trace = figure.data[0]
    trace["text"] = [
        [
            f"{v:.0f}{marks.get((n, o), '')}" if v else marks.get((n, o), "·")
            for o, v in zip(outputs, row, strict=True)
        ]
        for n, row in zip(shares, trace["z"], strict=True)
    ]
    trace["texttemplate"] = "%{text}"
    figure.layout["height"] = 110 + 26 * len(shares)
    hint = f"The effect of {_MOVES[kind]}, in percent of the largest in its column."
    if any(name in shares for name, _ in marks):
        hint += " A question mark means that it cannot be trusted."
    if len(names) > len(shares):
        hint += f" These are the strongest {len(shares)} of {len(names):,}."
    private = kind == "design" or any(output in result.constraints for output in outputs)
    return Section(
        title=title, hint=hint, blocks=[figure], reveals="sizes" if private else "nothing"
    )


def _bars(problem: Problem, result: Sensitivity, kinds: dict[str, list[str]], of: str) -> Section:
    each = _BARS // len(kinds)
    chosen = [name for names in kinds.values() for name in _ranked(result, names, of)[:each]]
    order, data = _ranked(result, chosen, of), []
    for index, (kind, move) in enumerate(_MOVES.items()):
        effects = {n: result.parameters[n].effects[of] for n in order if n in kinds.get(kind, ())}
        errors = [0 if e.status == "ok" else e.error for e in effects.values()]
        bar = {
            "type": "bar",
            "orientation": "h",
            "name": f"{kind}, {move}",
            "y": [figures.label(name) for name in effects],
            "x": [effect.effect for effect in effects.values()],
            "error_x": {"array": errors, "color": figures.COLOURS[-1], "width": 0},
            "marker": {
                "color": figures.COLOURS[index],
                "pattern": {
                    "shape": ("", "/", ".")[index],
                    "fillmode": "overlay",
                    "solidity": 0.2,
                },
            },
        }
        data += [bar] if effects else []
    categories = {"categoryarray": [figures.label(name) for name in order[::-1]]}
    layout = {
        "xaxis": figures.axis(f"Change of {titled(problem, of)}"),
        "yaxis": {"type": "category", "dtick": 1, "showgrid": False, **categories},
        "barmode": "overlay",
        "showlegend": True,
    }
    figure = Figure(description=f"The largest effects on {of}", data=data, layout=layout)
    private = of in problem.constraints or any(name in problem.design for name in order)
    return Section(
        title=f"What moves {of}",
        blocks=[figure] if data else [],
        half=True,
        reveals="sizes" if private else "nothing",
    )


def _curves(problem: Problem, result: Sensitivity, output: str) -> Section:
    levels = {name: p.levels for name, p in result.parameters.items() if p.levels}
    known = {n: [v for v in own.outputs[output] if v is not None] for n, own in levels.items()}
    swings = {name: max(values) - min(values) for name, values in known.items() if values}
    names = sorted(filter(swings.get, swings), key=lambda name: -swings[name])[:_CURVES]
    data = []
    for index, name in enumerate(names):
        offsets = [value - result.parameters[name].value for value in levels[name].values]
        data.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "name": figures.label(name),
                "x": [round(100 * offset / max(map(abs, offsets)), 1) for offset in offsets],
                "y": levels[name].outputs[output],
                **figures.series_style(index),
            }
        )
    layout = {
        "xaxis": figures.axis("Distance from nominal (% of the farthest level)"),
        "yaxis": figures.axis(titled(problem, output)),
        "showlegend": True,
    }
    figure = Figure(description=f"{output} at each level", data=data, layout=layout)
    private = output in problem.constraints or any(name in problem.design for name in names)
    return Section(
        title=f"Levels of {output}",
        blocks=[figure] if data else [],
        half=True,
        reveals="sizes" if private else "nothing",
    )


def _strongest(
    problem: Problem, result: Sensitivity, kinds: dict[str, list[str]], outputs: list[str]
) -> Section:
    columns = [Column(title="Name"), *Column.numbers("Nominal", "Noise")]
    for kind in kinds:
        reveals: Reveals = "sizes" if kind == "design" else "nothing"
        columns.append(Column(title=f"{kind.capitalize()}, {_MOVES[kind]}", reveals=reveals))
    rows = []
    for output in outputs:
        unit, value = problem.unit_of(output), (result.performances | result.constraints)[output]
        audible = result.noise[output] > 1e-9 * abs(value or 0)
        noise = Cell.quantity(result.noise[output] if audible else None, unit, 2)
        row = [Cell(text=output), Cell.quantity(value, unit, 4), noise]
        for names in kinds.values():
            text = "–"
            for name in _ranked(result, names, output)[:1]:
                effect = result.parameters[name].effects[output]
                sign, doubt = "+" * (_size(effect) > 0), "?" * (effect.status != "ok")
                text = f"{name}: {sign}{Cell.quantity(effect.effect, unit).text}{doubt}"
            row.append(Cell(text=text))
        rows.append(row)
    return Section(
        title="Strongest parameters",
        hint="One parameter moves at a time, along the slope at the nominal point. Noise is the "
        "scatter of the simulated value.",
        blocks=[Table(columns=columns, rows=rows)],
        reveals="nothing" if problem.performances else "sizes",
    )


def _derivatives(problem: Problem, result: Sensitivity, kind: str, names: list[str]) -> Section:
    outputs = list(problem.outputs if kind == "design" else problem.performances or problem.outputs)
    shares = _shares(result, names, outputs)
    pairs = [
        (output, name, abs(share))
        for name, row in shares.items()
        for output, share in zip(outputs, row, strict=True)
        if result.parameters[name].effects[output].status != "none"
    ]
    kept = sorted(pairs, key=lambda pair: -pair[2])[:_TABLE_ROWS]
    has_levels = any(result.parameters[name].levels for name in names)
    rows = []
    for output, name, _ in sorted(kept, key=lambda pair: outputs.index(pair[0])):
        influence = result.parameters[name]
        effect, unit, per = influence.effects[output], *map(problem.unit_of, (output, name))
        ratio = f"{unit} per {per}".strip() if per else unit
        row = [Cell(text=output), Cell(text=name), _number(effect.derivative, ".4g", ratio)]
        row += [_number(effect.error, ".1g"), Cell.quantity(effect.effect, unit)]
        row += [_number(effect.relative, ".3g"), Cell.quantity(effect.step, per, 2)]
        if influence.levels:
            row.append(_number(influence.levels.variation[output], ".2%"))
        rows.append([*row, _NOTES[effect.status]])
    titles = ["Derivative", "±", _MOVES[kind].capitalize(), "% per %", "Step"]
    columns = [Column(title="Of"), Column(title="By"), *Column.numbers(*titles)]
    columns += [*Column.numbers(*["Variation"] * has_levels), Column(title="Note")]
    hint = "In SI units, without those that are zero."
    hint += " Variation is the mean change over the levels." * has_levels
    if len(pairs) > len(kept):
        hint += f" These are the largest {len(kept)} of {len(pairs):,}; the JSON result has all."
    return Section(
        title=f"Derivatives by {kind} parameters",
        hint=hint,
        blocks=[Table(columns=columns, rows=rows)],
        reveals=revealed(problem, [*names, *outputs]),
        detail=True,
    )


def _number(value: float | None, style: str, unit: str = "") -> Cell:
    return Cell(text="–" if value is None else f"{value:{style}} {unit}".strip(), value=value)


def _sigmas(result: Sensitivity) -> Section:
    rows = [
        [Cell(text=name), Cell(text=listed(f"{of} {by:+.1%}" for of, by in own.sigmas.items()))]
        for name, own in result.parameters.items()
        if own.sigmas
    ]
    return Section(
        title="Sizes that set a sigma",
        hint="These also change the spread, which derivatives at the nominal point do not show.",
        blocks=[Table(columns=[Column(title="Parameter"), Column(title="σ at +10%")], rows=rows)],
        reveals="netlist",
    )


def _verdict(result: Sensitivity, kinds: dict[str, list[str]], outputs: list[str]) -> Verdict:
    leaders = []
    for kind, names in kinds.items():
        name, shares = next(iter(_shares(result, names, outputs).items()))
        leaders += [f"{name} ({kind})"] if any(shares) else []
    if not leaders:
        return Verdict(state="warn", text="No parameter has a clear slope at the nominal point.")
    text = f"The strongest effect comes from {listed(leaders)}"
    if result.untrusted or result.reasons:
        return Verdict(state="warn", text=f"{text}, but not every derivative can be trusted.")
    return Verdict(state="info", text=f"{text}.")


def report(problem: Problem, result: Sensitivity) -> Report:
    kinds: dict[str, list[str]] = {}
    for name, influence in result.parameters.items():
        kinds.setdefault(influence.kind, []).append(name)
    outputs = list(problem.performances or problem.outputs)
    maps = []
    for kind, names in kinds.items():
        shown = problem.outputs if kind == "design" else outputs
        if known := [output for output in shown if output not in result.reasons]:
            maps.append(_heat_map(result, kind, names, known))
    counts = ", ".join(f"{len(names):,} {kind}" for kind, names in kinds.items())
    return Report(
        verdict=_verdict(result, kinds, outputs),
        facts=[Fact(label="Parameters varied", value=f"{len(result.parameters):,}", detail=counts)],
        sections=[
            _strongest(problem, result, kinds, outputs),
            tables.missing_values(result.reasons),
            *maps,
            *(_bars(problem, result, kinds, output) for output in outputs[:_PLOTTED]),
            *(_curves(problem, result, output) for output in outputs[:_PLOTTED]),
            _sigmas(result),
            *(_derivatives(problem, result, kind, names) for kind, names in kinds.items()),
            tables.sizes(problem, result.design).model_copy(update={"detail": True}),
        ],
    )
