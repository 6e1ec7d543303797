"""The time-stepping schemes, by the names that `time.scheme` takes. Each file here has a formula for one step."""

from pgpe.stepping.schemes.base import Scheme
from pgpe.stepping.schemes.blanes_moan import BlanesMoan
from pgpe.stepping.schemes.lie import Ltsefp, Ltsfp, Tsfp
from pgpe.stepping.schemes.strang import StrangEfp, StrangFiltered

SCHEMES: dict[str, type[Scheme]] = {
    "ltsefp": Ltsefp,
    "ltsfp": Ltsfp,
    "tsfp": Tsfp,
    "strang-efp": StrangEfp,
    "strang-filtered": StrangFiltered,
    "blanes-moan": BlanesMoan,
}
PROJECTED = "projected"
"""The scheme of an equation with a cut-off, and of no other."""


def scheme_named(name: str) -> type[Scheme]:
    if name != PROJECTED:
        return SCHEMES[name]
    from pgpe.stepping.schemes.projected import Projected

    return Projected
