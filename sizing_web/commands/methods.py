"""`sizewell methods`: the registry, for people."""

from argparse import Namespace
from typing import Literal, get_args, get_origin

from analysis.methods.registry import METHODS, find_method


def main(arguments: Namespace) -> int:
    for method in [find_method(arguments.name)] if arguments.name else METHODS.values():
        print(f"{method.name}: {method.summary}")
        for name, field in method.options.model_fields.items():
            is_choice = get_origin(field.annotation) is Literal
            choices = f" One of {', '.join(get_args(field.annotation))}." if is_choice else ""
            setting = f"{name}={'' if field.default is None else field.default}"
            print(f"  {setting:<22} {field.description}{choices}")
        print()
    return 0
