"""Warnings and remarks for the user, through the logger `pgpe`, each on one rank and once."""

import logging

from pgpe.parallel.comm import Comm

log = logging.getLogger("pgpe")


class Notices:
    """The warnings and remarks of one problem. Each topic is told only once."""

    def __init__(self, comm: Comm, quiet: bool = False) -> None:
        self._speaks = comm.is_root and not quiet
        self.warnings: dict[str, str] = {}

    def warn(self, topic: str, message: str) -> None:
        if topic not in self.warnings:
            self.warnings[topic] = message
            if self._speaks:
                log.warning(message)

    def remark(self, message: str) -> None:
        if self._speaks:
            log.info(message)
