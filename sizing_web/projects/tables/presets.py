"""Common measures, with blanks for the names in a netlist."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Preset:
    """`analysis` is a kind of analysis, and each `{blank}` of the measure is one of BLANKS."""

    title: str
    name: str
    analysis: str
    measure: str
    unit: str = ""


@dataclass(frozen=True)
class Blank:
    title: str
    # Which of a testbench's names are offered, and the text to start with.
    offers: str = ""
    usual: str = ""


BLANKS = {
    "node": Blank("Node", "nodes", "out"),
    "input": Blank("Input node", "nodes", "in"),
    "rail": Blank("Supply node", "nodes", "vdd"),
    "source": Blank("Source", "sources", "vdd"),
    "device": Blank("Device", "devices"),
    "quantity": Blank("Quantity, such as gm, id or vth", usual="gm"),
    "frequency": Blank("Frequency", usual="1k"),
    "level": Blank("Level", usual="0.5"),
    "at": Blank("Value of the swept source", usual="0"),
    "from": Blank("From time", usual="0"),
    "to": Blank("To time", usual="1u"),
}
_OUT = "v({node})"
_STEP = "window(v({node}), {from}, {to})"
_SATURATION = "op({device}, vds) - op({device}, vdsat)"

PRESETS = {
    "Frequency response": (
        Preset("DC gain", "gain", "ac", f"dc_gain({_OUT})", "dB"),
        Preset("Gain at a frequency", "gain_at", "ac", f"at(db({_OUT}), {{frequency}})", "dB"),
        Preset(
            "Phase at a frequency", "phase_at", "ac", f"at(phase({_OUT}), {{frequency}})", "deg"
        ),
        Preset("Unity-gain frequency", "ft", "ac", f"unity_gain_frequency({_OUT})", "Hz"),
        Preset("Phase margin", "pm", "ac", f"phase_margin({_OUT})", "deg"),
        Preset("Gain margin", "gm_db", "ac", f"gain_margin({_OUT})", "dB"),
        Preset("Bandwidth", "bw", "ac", f"bandwidth({_OUT})", "Hz"),
        Preset("Group delay", "tg", "ac", f"group_delay({_OUT}, {{frequency}})", "s"),
    ),
    "Operating point": (
        Preset("Node voltage", "voltage", "op", _OUT, "V"),
        Preset("Voltage between nodes", "difference", "op", "v({node}, {input})", "V"),
        Preset("Supply current", "current", "op", "-i({source})", "A"),
        Preset("Power", "power", "op", "-v({rail}) * i({source})", "W"),
        Preset("Saturation margin", "saturation", "op", _SATURATION, "V"),
        Preset("Overdrive", "overdrive", "op", "op({device}, vgs) - op({device}, vth)", "V"),
        Preset("Device quantity", "quantity", "op", "op({device}, {quantity})"),
    ),
    "Transient": (
        Preset("Slew rate, rising", "slew_up", "tran", f"slew_rate({_OUT}, 'rise')", "V/s"),
        Preset("Slew rate, falling", "slew_down", "tran", f"slew_rate({_OUT}, 'fall')", "V/s"),
        Preset("Rise time", "t_rise", "tran", f"rise_time({_OUT})", "s"),
        Preset("Fall time", "t_fall", "tran", f"fall_time({_OUT})", "s"),
        Preset("Delay", "t_delay", "tran", f"delay(v({{input}}), {_OUT}, 'rise')", "s"),
        Preset("Overshoot", "peaking", "tran", f"overshoot({_STEP})", "%"),
        Preset("Settling time", "t_settle", "tran", f"settling_time({_STEP})", "s"),
        Preset("Time of a crossing", "t_cross", "tran", f"cross({_OUT}, {{level}}, 'rise')", "s"),
        Preset("Final value", "v_final", "tran", f"final({_OUT})", "V"),
        Preset("Average", "v_avg", "tran", f"avg({_OUT})", "V"),
        Preset("RMS", "v_rms", "tran", f"rms({_OUT})", "V"),
        Preset("Peak to peak", "ripple", "tran", f"peak_to_peak({_OUT})", "V"),
        Preset("Charge drawn", "charge", "tran", "-integral(i({source}))", "C"),
    ),
    "DC sweep": (
        Preset("Value at a point", "v_at", "dc", f"at({_OUT}, {{at}})", "V"),
        Preset("Highest value", "v_max", "dc", f"max({_OUT})", "V"),
        Preset("Lowest value", "v_min", "dc", f"min({_OUT})", "V"),
        Preset("Switching point", "v_switch", "dc", f"cross({_OUT}, {{level}}, 'either')", "V"),
        Preset("Steepest slope", "slope", "dc", f"max(abs(derivative({_OUT})))", "V/V"),
    ),
    "Noise": (
        Preset("Input noise density", "en", "noise", "at(input_noise(), {frequency})", "V/√Hz"),
        Preset("Integrated output noise", "vn", "noise", "integrated_noise(output_noise())", "V"),
    ),
}
