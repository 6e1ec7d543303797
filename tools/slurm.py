"""A throwaway one-node Slurm cluster that listens on loopback only, with a munge key of its own.

python -m tools.slurm [COMMAND]...    runs COMMAND, or a shell, with the cluster up
"""

import getpass
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from ipaddress import ip_address
from pathlib import Path

CORES = 2
_CONFIGURATION = """
ClusterName=throwaway
SlurmctldHost=localhost({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={home}/munge.socket,cred_expire=5
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
TmpFS={home}
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=localhost NodeAddr={address} CPUs={cores} State=UNKNOWN
PartitionName=all Nodes=localhost Default=YES MaxTime=INFINITE State=UP
"""


def _free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


def _loopback() -> tuple[str, list[str]]:
    """Slurm listens at its host's name. If that is no loopback address, its daemons get a name of their own."""
    with suppress(OSError):
        if ip_address(address := socket.gethostbyname(socket.gethostname())).is_loopback:
            return address, []
    rights = ["--map-current-user", "--keep-caps"] if os.geteuid() else []
    return "127.0.0.1", ["unshare", "--uts", *rights, "sh", "-c", 'hostname localhost && exec "$@"', "sh"]


def _await(condition: Callable[[], object], home: Path) -> None:
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("\n".join(["Slurm does not answer.", *(log.read_text() for log in home.glob("*.log"))]))
        time.sleep(0.1)


@contextmanager
def cluster() -> Iterator[dict[str, str]]:
    """The variables with which Slurm's commands reach the cluster."""
    with tempfile.TemporaryDirectory(prefix="slurm-") as name, ExitStack() as daemons:
        home = Path(name)
        home.chmod(0o755)  # munged wants its socket's folder open to all
        (home / "key").touch(0o600)
        (home / "key").write_bytes(os.urandom(128))
        (address, renamed), user = _loopback(), getpass.getuser()
        settings = _CONFIGURATION.format(address=address, ports=_free_ports(2), user=user, home=home, cores=CORES)
        (home / "slurm.conf").write_text(settings)
        (home / "cgroup.conf").write_text("CgroupPlugin=disabled\n" if _release() >= (24, 5) else "")
        variables = {"SLURM_CONF": str(home / "slurm.conf")}
        environment = os.environ | variables | {"PATH": f"{os.environ['PATH']}:/usr/sbin"}

        def start(*command: str) -> None:
            log = daemons.enter_context((home / f"{command[0]}.log").open("w"))
            process = subprocess.Popen(
                [*renamed, *command], env=environment, stdout=log, stderr=log, start_new_session=True
            )
            daemons.callback(process.wait, 60)
            daemons.callback(process.terminate)

        def ask(*command: str) -> str:
            return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60).stdout.strip()

        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("pid", "seed")]
        start("munged", "--foreground", f"--key-file={home}/key", f"--socket={home}/munge.socket", *files)
        _await((home / "munge.socket").exists, home)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "localhost")
        _await(lambda: ask("sinfo", "--noheader", "--format=%T") == "idle", home)
        try:
            yield variables
        finally:
            ask("scancel", "--partition=all")
            _await(lambda: not ask("squeue", "--noheader"), home)


def _release() -> tuple[int, ...]:
    """Slurm's version. From 24.05 on, slurmd wants control groups unless they are turned off."""
    path = {"PATH": f"{os.environ['PATH']}:/usr/sbin"}
    text = subprocess.run(["slurmd", "-V"], env=os.environ | path, capture_output=True, text=True, check=True).stdout
    return tuple(map(int, text.split()[-1].split(".")[:2]))


if __name__ == "__main__":
    with cluster() as reach:
        code = subprocess.run(sys.argv[1:] or [os.environ.get("SHELL", "sh")], env=os.environ | reach).returncode
    sys.exit(code)
