"""Changing the rules table. Each change is one revision."""

from collections.abc import Mapping, Sequence
from typing import Any

from analysis.methods.soundness import sound_part
from analysis.problem.errors import InputError
from analysis.problem.files import MappedFiles
from analysis.problem.rules import RuleSettings
from analysis.problem.validation import validate
from sizing_web.accounts.models import User
from sizing_web.projects.models import Project
from sizing_web.projects.revisions import Conflict, revising
from sizing_web.projects.shape import shaped


def stored(project: Project) -> dict[str, Any]:
    return dict(project.current.document.get("rules", {}))


def is_on(document: Mapping[str, Any]) -> bool:
    return "rules" in document and document["rules"].get("enabled") is not False


def change(
    project: Project, author: User, parts: Mapping[str, Any], base: int | None, summary: str = ""
) -> None:
    """Replace these keys. None removes one. Only `enabled` turns the rules on."""
    head = project.current
    before = head.document.get("rules", {"enabled": False})
    after = {key: value for key, value in {**before, **parts}.items() if value not in (None, [])}
    shaped({"rules": after}, project.name)
    given = {key: after[key] for key in parts if key in after}
    if given.keys() & {"testbench", "structures"}:
        _check_in_circuit(project, after, given)
    else:
        validate({"rules": given})
    with revising(project, author) as draft:
        draft.require_base(base)
        if draft.head.document.get("rules") != head.document.get("rules"):
            draft.require_base(head.number)
        if changed := [key for key in parts if before.get(key) != after.get(key)]:
            draft.document["rules"] = after
            draft.summary = summary or _summary(changed, is_on(draft.document))


def switch(project: Project, author: User, name: str, on: bool) -> None:
    """One rule or structure. The others stay as they are, whoever switched them."""
    if len(names := _settings(off=name).off) == 0:
        raise InputError("name a rule or a structure")
    off = [other for other in _off(project) if other not in names] + ([] if on else [*names])
    change(project, author, {"off": off}, None, f"Switched {'on' if on else 'off'} {name}")


def put_structure(
    project: Project, author: User, kind: str, devices: Sequence[str], replaces: str = ""
) -> None:
    """`replaces` names a structure: an own one is removed, and a found one switched off."""
    name, own = _name(kind, devices), _own(project)
    off = [other for other in _off(project) if other != name]
    if replaces not in ("", name) and own.pop(replaces, None) is None:
        off = list(dict.fromkeys([*off, replaces]))
    own[name] = {"kind": kind, "devices": list(devices)}
    summary = f"Corrected {replaces} to {name}" if replaces else f"Added {name}"
    change(project, author, {"structures": list(own.values()), "off": off}, None, summary)


def remove_structure(project: Project, author: User, name: str) -> None:
    own = _own(project)
    if own.pop(name, None) is None:
        raise Conflict("Someone has changed or removed this structure meanwhile.")
    change(project, author, {"structures": list(own.values())}, None, f"Removed {name}")


def _name(kind: str, devices: Sequence[str]) -> str:
    return f"{kind}:{','.join(devices)}".lower()


def _settings(**keys: Any) -> RuleSettings:
    return validate({"rules": keys}).rules or RuleSettings()


def _off(project: Project) -> tuple[str, ...]:
    return _settings(off=stored(project).get("off", [])).off


def _own(project: Project) -> dict[str, dict[str, Any]]:
    own = _settings(structures=stored(project).get("structures", [])).structures
    return {_name(s.kind, s.devices): {"kind": s.kind, "devices": list(s.devices)} for s in own}


def _check_in_circuit(project: Project, rules: dict[str, Any], given: dict[str, Any]) -> None:
    """Before the project is locked, since this may read a whole PDK."""
    bench = {"testbench": rules["testbench"]} if "testbench" in rules else {}
    document = project.current.document | {"rules": bench | given | {"enabled": True}}
    faults = sound_part(document, MappedFiles(project.current.contents)).faults
    if ours := [fault for fault in faults if fault.place[:1] == ("rules",)]:
        raise InputError(*ours)


def _summary(keys: Sequence[str], on: bool) -> str:
    deeds = [f"Turned the sizing rules {'on' if on else 'off'}"] * ("enabled" in keys)
    if others := [key for key in keys if key != "enabled"]:
        deeds.append(f"Changed the rules' {', '.join(others)}")
    return "; ".join(deeds)
