"""pgpe example"""

import sys
from argparse import Namespace

from pgpe import examples
from pgpe.case.suggest import suggestion
from pgpe.errors import InputError


def main(arguments: Namespace) -> None:
    cases = examples.cases()
    if arguments.name is None:
        for name, path in cases.items():
            print(f"{name:20}{path.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}")
        return
    name = arguments.name.lower().removesuffix(".toml").replace("_", "-")
    if name not in cases:
        raise InputError(f"there is no example {arguments.name!r}. {suggestion(name, cases)}")
    sys.stdout.write(cases[name].read_text(encoding="utf-8"))
    for file in examples.provide_files(cases[name]):
        print(f"pgpe: the case reads {file}, which is now in this folder.", file=sys.stderr)
