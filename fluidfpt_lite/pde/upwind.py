"""First-order upwind differences: the PDE becomes the linear system dK/dt = A K."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

from ..checks import Array, ComplexArray
from ..model import FluidModel
from .grid import Grid, switching

MAX_EIGENVALUES = 4000  # the eigenvalue solver is dense: about a minute at this size


class Upwind:
    """The upwind scheme on the nodes of ``grid``. K has axes (node, state)."""

    def __init__(self, model: FluidModel, grid: Grid) -> None:
        self.model, self.grid, self.levels = model, grid, grid.nodes
        node, state = np.indices((grid.cells + 1, model.states))
        # Each state looks one node along the way that its level moves. At the ceiling a filling
        # state looks at itself, so its difference vanishes, as the boundary condition demands.
        towards = np.clip(node + np.sign(model.rates).astype(int), 0, grid.cells)
        self.neighbour = towards * model.states + state
        self.hop_rate = np.abs(model.rates)[state] / grid.dx
        self.draining = np.flatnonzero(model.rates < 0)
        self.apply_Q = switching(model.Q)

    def slope(self, K: Array) -> Array:
        """dK/dt = abs(r) / dx * (K at the upwind neighbour - K) + Q K."""
        dK = self.hop_rate * (K.take(self.neighbour, mode="clip") - K)
        dK += self.apply_Q(K)
        dK[0, self.draining] = 0.0  # an empty buffer: K keeps its boundary value
        return dK

    def matrix(self) -> sparse.csr_array:
        """The matrix A for which ``A @ K.ravel()`` is the slope.

        The unknowns run node by node, so no entry is further than S from the diagonal.
        """
        size, rate = self.neighbour.size, self.hop_rate.ravel()
        hops = sparse.csr_array((rate, (np.arange(size), self.neighbour.ravel())), (size, size))
        switches = sparse.kron(
            sparse.eye_array(len(self.levels)), sparse.csr_array(self.model.Q), format="csr"
        )
        free = np.ones(size)
        free[self.draining] = 0.0
        return sparse.diags_array(free).tocsr() @ (hops - sparse.diags_array(rate) + switches)

    def exact_step(self, K: Array, dt: float) -> Array:
        """exp(dt A) K: a step with no error in time."""
        return expm_multiply(dt * self.matrix(), K.ravel()).reshape(K.shape)

    def spectrum(self) -> ComplexArray:
        """The eigenvalues of A. On a fine grid, rounding moves them far: A is not normal."""
        if self.neighbour.size > MAX_EIGENVALUES:
            raise ValueError(
                f"grid gives {self.neighbour.size:,} eigenvalues, and the limit is "
                f"{MAX_EIGENVALUES:,}. Use fewer cells, or wave_spectrum."
            )
        return np.linalg.eigvals(self.matrix().toarray()).astype(complex)

    def wave_spectrum(self, waves: int = 128) -> ComplexArray:
        """The eigenvalues that A would have with no boundaries, with axes (wave, state)."""
        Q, r = self.model.Q, self.model.rates
        angles = 2 * np.pi * np.arange(waves) / waves
        hops = self.hop_rate[0] * (np.exp(1j * np.outer(angles, np.sign(r))) - 1)
        return np.array([np.linalg.eigvals(Q + np.diag(hop)) for hop in hops])
