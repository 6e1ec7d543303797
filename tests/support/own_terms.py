"""Terms as a user would write them. Most have a built-in twin to be compared with."""

import numpy as np

import pgpe


class Quintic(pgpe.LocalTerm):
    def __init__(self, strength=0.7):
        self.strength = strength

    def operator(self, psi, n):
        return self.strength * n**2 * psi

    def energy(self, n):
        return self.strength * n**3 / 3


class Raman(pgpe.LocalTerm):
    """Couples the first two components by rabi(t)·exp(ikx)."""

    def __init__(self, rabi, k=0.0):
        self.rabi, self.k = rabi, k

    def operator(self, psi, x, t):
        coupling = self.rabi(t) * np.exp(1j * self.k * x)
        return [coupling * psi[1], coupling.conj() * psi[0], *(0 * psi[2:])]

    def energy(self, psi, x, t):
        return 2 * (psi[0].conj() * self.rabi(t) * np.exp(1j * self.k * x) * psi[1]).real


class ThreeBody(pgpe.LossTerm):
    def rate(self, n):
        return 0.3 * n**2


class LocalDrain(pgpe.LossTerm):
    def rate(self, x, t):
        return (1 + 5 * t) * np.exp(-(x**2))


class Dispersion(pgpe.DispersionTerm):
    def __init__(self, function):
        self.dispersion = function

    def dispersion(self): ...


class Kernel(pgpe.NonlocalTerm):
    def __init__(self, function):
        self.kernel = function

    def kernel(self): ...


def split_step(psi, length, potential, end, steps, dispersion=lambda k: k**2 / 2):
    """A plain Strang splitting in 1D that shares no code with pgpe. `potential` takes n and t."""
    k, tau = 2 * np.pi * np.fft.fftfreq(len(psi), length / len(psi)), end / steps
    half = np.exp(-0.5j * tau * dispersion(k))
    for step in range(steps):
        psi = np.fft.ifft(half * np.fft.fft(psi))
        psi = psi * np.exp(-1j * tau * potential(abs(psi) ** 2, (step + 0.5) * tau))
        psi = np.fft.ifft(half * np.fft.fft(psi))
    return psi
