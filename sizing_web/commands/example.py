"""`sizewell example`: the shipped examples, to start from."""

from argparse import Namespace
from pathlib import Path

from analysis.examples import EXAMPLES
from analysis.problem.errors import InputError


def main(arguments: Namespace) -> int:
    if not arguments.name:
        for example in EXAMPLES.values():
            print(f"{example.name:<18} {example.document['description']}")
        return 0
    if arguments.name not in EXAMPLES:
        raise InputError(f"unknown example '{arguments.name}': choose from {', '.join(EXAMPLES)}")
    example, folder = EXAMPLES[arguments.name], arguments.out or Path(arguments.name)
    files = {"problem.toml": example.path.read_bytes(), **example.netlists}
    if taken := [name for name in files if (folder / name).exists()]:
        raise InputError(f"{folder / taken[0]} exists already: choose another folder with --out")
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    print(f"Now try: sizewell run {folder / 'problem.toml'} size --report report.html")
    return 0
