import json
import shutil
import tomllib

import pytest

from analysis.problem.files import MappedFiles
from analysis.spice.importing.findings import document_of, survey
from sizing_web.cli import main
from tests.helpers import run

DIVIDER = "divider\n.param top=3k\nvdd vdd 0 4\nr1 vdd out {top}\nr2 out 0 1k\n"
MODELS = """
.model n.1 nmos level=54 lmin=0.3u lmax=1u wmin=0.5u wmax=20u
.model n.2 nmos level=54 lmin=1u lmax=2u wmin=0.5u wmax=20u
"""
PAIR = """pair
.include models.lib
.param wt=4u copies=2
.temp 50
vdd vdd 0 1.8
vin a 0 dc 1 ac 1
vb b 0 1
ib vdd g 10u
m1 x a t 0 n w=10u l=0.5u nf=2
m2 out b t 0 n w=10u l=0.5u nf=2
m3 t g 0 0 n w={2*wt} l=1.5u m={copies}
m4 g g 0 0 n w=10u l=0.5u nf=2
r1 vdd x 20k
r2 vdd out 20k
cl out 0 1p
m5 y x vdd 0 n w=1u l=1u
r3 y 0 1meg
.ac dec 5 1 1g
"""


def surveyed(text, **others):
    files = {"a.cir": text, "models.lib": MODELS} | others
    findings = survey("a.cir", MappedFiles({name: t.encode() for name, t in files.items()}))
    return findings, {found.name: found for found in findings.candidates}, files


def values_with(findings, files, roles, performances=None):
    document = document_of(findings, roles, performances or findings.performances)
    return run("evaluate", document, files, workers=1)["performances"]


@pytest.fixture
def sizewell(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(command, files=None):
        for name, text in (files or {}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        return (main(command.split()), *capsys.readouterr())

    return call


def test_matched_devices_share_a_parameter_inside_their_bins():
    _, found, _ = surveyed(PAIR)
    width, length = (found[name].entries["design"] for name in ("w_m1_m2", "l_m1_m2"))
    assert (width["sets"], width["scale"]) == (["m1.w", "m2.w"], "log")
    assert (width["min"], width["max"]) == pytest.approx((2e-6, 39.6e-6))
    assert (length["min"], length["max"]) == pytest.approx((0.3e-6, 1.98e-6))
    assert found["w_m4"].entries["design"]["sets"] == ["m4.w"]
    assert found["wt"].entries["design"]["max"] == pytest.approx(9.9e-6)
    assert found["copies"].entries == {"design": {"start": 2, "min": 1, "max": 8, "grid": 1}}


def test_roles_follow_what_a_value_is_for():
    findings, found, _ = surveyed(PAIR)
    expected = {
        **dict.fromkeys(("wt", "copies", "r1", "ib_dc"), "design"),
        **dict.fromkeys(("vdd_dc", "temp"), "range"),
        **dict.fromkeys(("cl", "vin_dc", "nf_m1_m2")),
    }
    assert {name: found[name].role for name in expected} == expected
    supply = found["vdd_dc"].entries["range"]
    assert (supply["min"], supply["max"], found["temp"].value) == (1.62, 1.98, 50)
    assert findings.hierarchy[0].devices["nmos"] == 5


@pytest.mark.parametrize("role", ["design", "range", "statistical"])
def test_no_choice_of_roles_changes_the_netlists_own_values(role):
    findings, found, files = surveyed(PAIR)
    plain = values_with(findings, files, {})
    roles = {name: role for name, candidate in found.items() if role in candidate.entries}
    assert set(plain) == {"gain_out", "peak_out", "current_vdd"} and None not in plain.values()
    assert values_with(findings, files, roles) == pytest.approx(plain, rel=1e-9)


def test_numbers_on_instances_and_local_parameters_are_offered_and_take_effect():
    findings, _, files = surveyed(
        "t\nvdd vdd 0 4\nx1 vdd out leg r=3k\n.subckt leg a b r=1\n.param low=1k\n"
        "r1 a b {r}\nr2 b 0 {low}\n.ends\n"
    )
    document = document_of(findings, findings.suggested_roles, ["v_out"])
    document["design"]["x1_r"]["start"], document["design"]["low"]["start"] = 2e3, 2e3
    assert run("evaluate", document, files)["performances"] == {"v_out": pytest.approx(2)}


def test_a_measure_reads_a_param_whether_or_not_it_is_chosen():
    findings, _, files = surveyed(
        DIVIDER + ".param out=2\n.dc vdd 0 4 1\n.meas dc most max v(out)\n"
        ".meas dc scaled param='most*out*top'\n"
    )
    for roles in ({}, {"top": "design", "out": "range"}):
        assert values_with(findings, files, roles, ["scaled"]) == pytest.approx(
            {"most": 1, "scaled": 6000}
        )


def test_a_librarys_insides_are_not_offered():
    library = ".param sheet=1k\n.subckt res a b w=1u l=1u\nr1 a b {sheet*l/w}\nr2 a b 1g\n.ends\n"
    _, found, _ = surveyed(
        "t\n.include pdk.lib\nvdd vdd 0 1\nxr vdd 0 res w=1u l=4u\n", **{"pdk.lib": library}
    )
    assert set(found) == {"w_xr", "l_xr", "vdd_dc", "temp"}


def test_the_netlists_own_random_variables_are_counted():
    findings, _, _ = surveyed(DIVIDER + ".param r={agauss(1k,10,1)}\nr3 out 0 {r}\n")
    assert findings.statistical_variables == 1


def test_rules_are_mentioned_and_written_on_request(sizewell, tmp_path):
    files = {"a.cir": PAIR, "models.lib": MODELS, "d.cir": DIVIDER}
    assert "add --rules" in sizewell("import a.cir --out plain", files)[1]
    assert "Differential pair" in sizewell("import a.cir --out ruled --rules")[1]
    plain, ruled = (
        tomllib.loads((tmp_path / folder / "problem.toml").read_text())
        for folder in ("plain", "ruled")
    )
    assert ruled == plain | {"rules": {"enabled": True}} != plain
    assert "no transistors" in sizewell("import d.cir --out none --rules")[2]


def test_the_written_folder_stands_alone_with_every_section(sizewell, tmp_path):
    files = {
        "work/bench/a.cir": "t\n.include ../top.inc\n.lib /author/pdk/all.lib tt\n"
        f".include {tmp_path}/work/far.inc\nr1 vdd out {{top}}\nr2 out 0 {{sheet}}\n",
        "work/top.inc": ".param top=3k\n",
        "work/far.inc": "vdd vdd 0 4\n",
        "work/pdk/all.lib": "".join(f".lib {s}\n.include {s}.inc\n.endl\n" for s in ("tt", "ss")),
        "work/pdk/tt.inc": ".param sheet=1k\n",
        "work/pdk/ss.inc": ".param sheet=3k\n",
        "work/pdk/unused.inc": "",
    }
    for folder, flag in (("tt", ""), ("ss", "--section ss")):
        command = f"import work/bench/a.cir --out {folder} --library work/pdk {flag}"
        assert sizewell(command, files)[0] == 0
    shutil.rmtree(tmp_path / "work")
    copied = {path.name for path in (tmp_path / "tt/libraries/pdk").iterdir()}
    assert copied == {"all.lib", "tt.inc", "ss.inc"}
    for folder, volts in (("tt", 1), ("ss", 2)):
        result = json.loads(sizewell(f"run {folder}/problem.toml evaluate --json")[1])
        assert result["performances"]["v_out"] == pytest.approx(volts)


def test_flags_choose_roles_and_what_is_left_behind_is_printed(sizewell, tmp_path):
    deck = DIVIDER + ".op\n.meas tran late find v(nowhere) at=1\n"
    command = "import a.cir --out p --design r2 --fixed * --statistical TOP"
    status, out, _ = sizewell(command, {"a.cir": deck})
    document = tomllib.loads((tmp_path / "p/problem.toml").read_text())
    assert (status, list(document["design"]), list(document["statistical"])) == (0, ["r2"], ["top"])
    assert "range" not in document and "a.cir:7: 'late' is not translated" in out


@pytest.mark.parametrize(
    ("flags", "files", "message"),
    [
        ("", {}, "a.cir: there is no such file"),
        ("", {"a.cir": "only a title\n"}, "places no device"),
        ("", {"a.cir": DIVIDER + ".include x.lib\n"}, "a.cir:6: the included file 'x.lib'"),
        ("", {"a.cir": DIVIDER + "x1 a b amp\n"}, "a.cir:6: unknown subcircuit 'amp'"),
        ("", {"a.cir": DIVIDER, "p/problem.toml": "mine"}, "exists already"),
        ("", {"a.cir": DIVIDER, "p/a.cir": "mine"}, "exists, and differs"),
        ("", {"a.cir": DIVIDER, "p": "mine"}, "p is not a folder"),
        ("--library none", {"a.cir": DIVIDER}, "'none' is not a folder"),
        ("--design tops", {"a.cir": DIVIDER}, "did you mean 'top'"),
        ("--design top --range top", {"a.cir": DIVIDER}, "both --design and --range"),
        ("--design temp", {"a.cir": DIVIDER}, "can be a range or statistical parameter"),
        ("--section ss", {"a.cir": DIVIDER}, "no netlist has a line '.lib file section'"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(sizewell, tmp_path, flags, files, message):
    status, _, err = sizewell(f"import a.cir --out p {flags}", files)
    left = {str(p.relative_to(tmp_path)): p.read_text() for p in tmp_path.rglob("*") if p.is_file()}
    assert (status, left) == (2, files) and message in err
