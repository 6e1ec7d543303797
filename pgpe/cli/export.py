"""pgpe export: write a run's snapshots as files for ParaView."""

from argparse import Namespace

from pgpe.analysis.paraview import export
from pgpe.storage.folder import RunFolder


def main(arguments: Namespace) -> None:
    print(f"Open {export(RunFolder(arguments.folder), arguments.output or arguments.folder / 'paraview')} in ParaView.")
