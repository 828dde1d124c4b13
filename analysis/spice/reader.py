"""Reading a netlist with its includes into one list of lines that is safe to simulate.

Only known commands pass, so ngspice never opens a file or runs a script on a netlist's behalf.
"""

import posixpath
import re
from dataclasses import dataclass, field

from analysis.problem.errors import Fault, InputError
from analysis.problem.files import Files
from analysis.problem.text import decode
from analysis.spice.lines import Line, logical_lines
from analysis.spice.sections import Call, Switches

MAX_INCLUDE_DEPTH = 40
MAX_LINES = 2_000_000

_CIRCUIT = {
    *(".param", ".model", ".subckt", ".ends", ".func", ".global", ".ic", ".nodeset", ".temp"),
    *(".options", ".if", ".elseif", ".else", ".endif"),
}
_ANALYSES = {".op", ".ac", ".dc", ".tran", ".noise"}
_UNUSED_ANALYSES = {".tf", ".pz", ".sens", ".disto", ".four", ".sp", ".pss"}
_OUTPUT = {
    *(".save", ".print", ".plot", ".probe", ".width", ".title", ".csparam"),
    *(".end", ".backanno", ".protect", ".unprotect", ".prot", ".unprot"),
}
_SPELLINGS = {
    **{".option": ".options", ".opt": ".options", ".params": ".param", ".eom": ".ends"},
    ".measure": ".meas",
}
_NAMES_FILE = re.compile(r"file\w*\s*=|\bpwl\b.*\bfile\b")
_WORD = re.compile(r""""([^"]*)"|'([^']*)'|(\S+)""")
_LOOKS_LIKE_CONTENT = re.compile(
    r"\.(?!title)[a-z]+\b|[rclvi]\w*\s+\S+\s+\S+\s+(dc\s+)?[\d.{]", re.I
)


@dataclass
class Netlist:
    """`circuit` and `analyses` are in lower case, as ngspice reads them."""

    file: str
    title: str = ""
    circuit: list[Line] = field(default_factory=list)
    analyses: list[Line] = field(default_factory=list)
    control: list[Line] = field(default_factory=list)
    # The `.meas` lines outside control blocks, in lower case and spelled `.meas`.
    measures: list[Line] = field(default_factory=list)
    # The ngbehavior that the netlist needs, or None for ngspice's own.
    dialect: str | None = None
    # Every file that was read, and the library sections taken from them.
    sources: list[str] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)
    calls: list[Call] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


def read_netlist(name: str, files: Files, switches: Switches | None = None) -> Netlist:
    data = files.read(name)
    if data is None:
        raise InputError(f"the netlist '{name}' was not found")
    text = decode(data)
    netlist = Netlist(name, text.partition("\n")[0].strip(), sources=[name])
    reader = _Reader(files, netlist, switches or {})
    if _LOOKS_LIKE_CONTENT.match(reader.netlist.title):
        cause = (
            "the first line is the title and is ignored, though it looks like part of the circuit"
        )
        reader.netlist.warnings.append(Fault(cause, file=name, line=1))
    reader.take(logical_lines(text, name, has_title=True), ((posixpath.normpath(name), None),))
    if reader.faults:
        raise InputError(*dict.fromkeys(reader.faults[:50]))
    return reader.netlist


# The files and sections that are being read, outermost first.
_Trail = tuple[tuple[str, str | None], ...]


class _Reader:
    def __init__(self, files: Files, netlist: Netlist, switches: Switches) -> None:
        self.files, self.netlist, self.switches = files, netlist, switches
        self.faults: list[Fault] = []
        self._parsed: dict[str, list[Line] | None] = {}
        self._in_control = False
        self._lines_seen = 0

    def take(self, lines: list[Line], trail: _Trail) -> None:
        self._lines_seen += len(lines) + 1
        if self._lines_seen > MAX_LINES:
            cause = f"with its includes the netlist has more than {MAX_LINES:,} lines"
            raise InputError(Fault(cause, file=self.netlist.file))
        in_section = False
        for line in lines:
            keyword = line.keyword
            if in_section or _section_opened(line):
                in_section = keyword != ".endl"
            elif keyword in (".control", ".endc"):
                self._in_control = keyword == ".control"
            elif keyword.startswith(".inc") or keyword == ".lib":
                self._include(line, trail)
            elif self._in_control:
                self.netlist.control.append(line)
            else:
                self._sort(line, keyword)

    def _sort(self, line: Line, keyword: str) -> None:
        # ngspice drops a Greek mu, which would turn 2μ into 2.
        text = line.text.lower().replace("μ", "u").replace("µ", "u")
        if keyword in _SPELLINGS:
            keyword, text = _SPELLINGS[keyword], _SPELLINGS[keyword] + text[len(keyword) :]
        if keyword in _ANALYSES:
            self.netlist.analyses.append(line.saying(text))
        elif keyword == ".meas":
            self.netlist.measures.append(line.saying(text))
        elif keyword in _UNUSED_ANALYSES:
            self.netlist.warnings.append(line.fault(f"{keyword} is not run"))
        elif keyword in _OUTPUT:
            return
        elif keyword[0] == "." and keyword not in _CIRCUIT:
            self.faults.append(line.fault(f"the command {keyword[:40]} is not supported"))
        elif keyword[0] != "." and not "a" <= keyword[0] <= "z":
            self.faults.append(line.fault(f"a line cannot start with '{line.text[0]}'"))
        elif "file" in text and keyword not in (".param", ".subckt") and _NAMES_FILE.search(text):
            self.faults.append(line.fault("a device or model may not read or write a file"))
        else:
            self.netlist.circuit.append(line.saying(text))

    def _include(self, line: Line, trail: _Trail) -> None:
        words = _words(line)
        if not words:
            self.faults.append(line.fault(f"{line.keyword} needs the name of a file"))
            return
        section = words[1].lower() if line.keyword == ".lib" and len(words) > 1 else None
        found = self._find(words[0], line.file)
        if found is None:
            self.faults.append(line.fault(f"the included file '{words[0]}' was not found"))
            return
        name, lines = found
        if section and not any(outer for _, outer in trail):
            self.netlist.calls.append(_call(name, section, lines))
            section = self.switches.get((name, section), section)
        if (name, section) in trail or len(trail) > MAX_INCLUDE_DEPTH:
            raise line.error(f"'{words[0]}' includes itself, directly or through other files")
        if section:
            lines = self._section(lines, section, line)
        self.take(lines, (*trail, (name, section)))

    def _find(self, path: str, including: str) -> tuple[str, list[Line]] | None:
        path = path.replace("\\", "/")
        for folder in (posixpath.dirname(including), posixpath.dirname(self.netlist.file), ""):
            name = posixpath.normpath(posixpath.join(folder, path))
            if name not in self._parsed:
                data = self.files.read(name)
                self._parsed[name] = None if data is None else logical_lines(decode(data), name)
                if data is not None and name not in self.netlist.sources:
                    self.netlist.sources.append(name)
            if (lines := self._parsed[name]) is not None:
                return name, lines
        return None

    def _section(self, lines: list[Line], section: str, call: Line) -> list[Line]:
        starts = {name: i for i, line in enumerate(lines) if (name := _section_opened(line))}
        if section not in starts:
            known = ", ".join(list(starts)[:20]) or "none"
            self.faults.append(
                call.fault(f"the library has no section '{section}' (it has {known})")
            )
            return []
        self.netlist.sections.append(section)
        body = lines[starts[section] + 1 :]
        return body[: next((i for i, line in enumerate(body) if line.keyword == ".endl"), None)]


def _call(library: str, section: str, lines: list[Line]) -> Call:
    marks = [line for line in lines if line.text[:4].lower() == ".lib"]
    opened = tuple(name for line in marks if (name := _section_opened(line)))
    called = frozenset(words[1].lower() for words in map(_words, marks) if len(words) > 1)
    return Call(library, section, opened, called)


def _words(line: Line) -> list[str]:
    return ["".join(groups) for groups in _WORD.findall(line.rest)]


def _section_opened(line: Line) -> str | None:
    """`.lib tt` opens a section, while `.lib models.lib` and `.lib file tt` read one."""
    if line.text[0] != "." or line.keyword != ".lib":
        return None
    words = _words(line)
    return words[0].lower() if len(words) == 1 and re.fullmatch(r"[\w+-]+", words[0]) else None
