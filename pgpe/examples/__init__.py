"""The shipped cases."""

import re
import shutil
from pathlib import Path

from pgpe.errors import InputError
from pgpe.storage.atomic import replacing

_FOLDER = Path(__file__).parent


def cases() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def provide_files(case: Path) -> list[str]:
    """Copy the files that a case reads into the working folder, and name them. None is overwritten."""
    names = re.findall(r'^file = "(.+?)"', case.read_text(encoding="utf-8"), re.MULTILINE)
    for name in names:
        if not Path(name).exists():
            with replacing(Path(name)) as partial:
                shutil.copyfile(_FOLDER / name, partial)
        elif Path(name).read_bytes() != (_FOLDER / name).read_bytes():
            raise InputError(f"the case reads {name}, but another file has that name here. Use an empty folder.")
    return names
