"""pgpe example: list the shipped cases, or print one."""

import re
import shutil
import sys
from argparse import Namespace
from pathlib import Path

from pgpe import examples
from pgpe.errors import InputError
from pgpe.reading.suggest import suggestion
from pgpe.storage.atomic import replacing


def _provide_files(case: Path) -> list[str]:
    """Copy the files that a case reads into the working folder, and name them. None is overwritten."""
    names = re.findall(r'^file = "(.+?)"', case.read_text(encoding="utf-8"), re.MULTILINE)
    for name in names:
        if not Path(name).exists():
            with replacing(Path(name)) as partial:
                shutil.copyfile(case.parent / name, partial)
        elif Path(name).read_bytes() != (case.parent / name).read_bytes():
            raise InputError(f"the case reads {name}, but another file has that name here. Use an empty folder.")
    return names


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
    for file in _provide_files(cases[name]):
        print(f"pgpe: the case reads {file}, which is now in this folder.", file=sys.stderr)
