"""pgpe export"""

from argparse import Namespace

from pgpe.storage.folder import RunFolder
from pgpe.storage.paraview import export


def main(arguments: Namespace) -> None:
    print(f"Open {export(RunFolder(arguments.folder), arguments.output or arguments.folder / 'paraview')} in ParaView.")
