"""Find out how this process was started, and join the other ranks or refuse to."""

import os
import sys
from dataclasses import dataclass
from functools import cache
from typing import Any

from pgpe.errors import InputError

# Launcher, its variable for the size and its variable for the rank. mpirun inside a Slurm job
# inherits Slurm's variables, so Slurm comes last.
_LAUNCHERS = (
    ("mpirun", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("mpirun", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("mpiexec", "PMI_SIZE", "PMI_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


@dataclass(frozen=True)
class Launch:
    """What the launcher told this process. `size` is None if it gave a rank alone."""

    launcher: str
    size: int | None
    rank: int


def _in_slurm_shell() -> bool:
    """Tell whether this was typed into the shell of `srun --pty`, whose variables it inherits though it is no task.

    The tasks of an srun within that shell have no terminal.
    """
    if "SLURM_PTY_PORT" not in os.environ or os.environ.get("SLURM_TASK_PID") == str(os.getpid()):
        return False
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return False
    return not any(name in os.environ for name in ("OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "MPI_LOCALRANKID"))


def detect() -> Launch | None:
    """The launch that the environment describes, if there is one."""
    if _in_slurm_shell():
        for name in [name for name in os.environ if name.startswith(("PMI_", "PMIX_", "SLURM_STEP"))]:
            del os.environ[name]  # MPI would wait for the shell's fellow tasks
    for launcher, size, rank in _LAUNCHERS:
        if os.environ.get(size, "").isdigit():
            return Launch(launcher, int(os.environ[size]), int(os.environ.get(rank, 0)))
    for rank in ("PMIX_RANK", "PALS_RANKID"):
        if os.environ.get(rank, "").isdigit():
            return Launch("an MPI launcher", None, int(os.environ[rank]))
    return None


@cache
def load_mpi() -> Any:
    """mpi4py's MPI module, initialised for one communicating thread."""
    import mpi4py

    if "mpi4py.MPI" not in sys.modules:
        mpi4py.rc(initialize=False, finalize=True)
    import mpi4py.MPI as MPI

    if not MPI.Is_initialized():
        launch = detect()
        wired = any(name in os.environ for name in ("PMIX_RANK", "PMI_RANK", "PMI_FD"))
        if launch and launch.launcher == "srun" and not wired and "Open MPI" in MPI.Get_library_version():
            raise InputError(
                "srun started pgpe without a way for Open MPI to connect the ranks. "
                "Use `srun --mpi=pmix`, or `mpirun` inside the job."
            )
        MPI.Init_thread(MPI.THREAD_FUNNELED)
    return MPI


def join() -> Any:
    """MPI's world communicator, or None for a process that runs alone."""
    launch = detect()
    if launch is None or launch.size == 1:
        return None
    started = f"{launch.launcher} started {launch.size or 'several'} processes"
    try:
        world = load_mpi().COMM_WORLD
        import mpi4py_fft.pencil  # noqa: F401
    except (ImportError, RuntimeError, OSError) as error:
        raise InputError(
            f"{started}, but mpi4py and mpi4py-fft cannot be loaded ({str(error).splitlines()[0]}). "
            'Install them with `pip install ".[mpi]"` in pgpe\'s source folder, or run without the launcher.'
        ) from None
    if world.size != (launch.size or world.size) or (world.rank != launch.rank and world.size == 1):
        raise InputError(
            f"{started}, but MPI connects {world.size}: the launcher does not belong to the MPI that "
            f"mpi4py loaded ({library_name()}). Use that MPI's mpirun, or reinstall mpi4py for this one."
        )
    return world


def library_name() -> str:
    """The first words of the MPI library's description of itself."""
    return " ".join(load_mpi().Get_library_version().splitlines()[0].split(",")[0].strip("\0").split())


def probe() -> str:
    """Load all that a parallel run needs, and name it. Raises whatever loading raises."""
    name = library_name()
    import mpi4py
    import mpi4py_fft

    return f"{name}, mpi4py {mpi4py.__version__}, mpi4py-fft {mpi4py_fft.__version__}"
