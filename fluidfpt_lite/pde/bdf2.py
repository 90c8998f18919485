"""The second-order backward differentiation formula, for a linear system."""

from collections.abc import Iterator

from scipy import sparse
from scipy.sparse.linalg import splu

from ..checks import Array


def bdf2_steps(A: sparse.sparray, K: Array, dt: float) -> Iterator[Array]:
    """Yield K after each step of dK/dt = A K, without end."""
    system = sparse.csc_array(sparse.eye_array(K.size) - 2 / 3 * dt * A)
    # The diagonal dominates, so no rows need swapping, and the factors stay inside A's band.
    solve = splu(system, permc_spec="NATURAL", diag_pivot_thresh=0).solve
    # One solve is a backward Euler step of 2 dt / 3, so dt lies midway between two of them.
    old = K.ravel()
    early = solve(old)
    new = (early + solve(early)) / 2
    while True:
        yield new.reshape(K.shape)
        old, new = new, solve(new + (new - old) / 3)
