"""Single-precision linear algebra for the fast solver, all of it through SciPy.

NumPy's eigh works in double precision whatever it is given, and a loop that alternates between
NumPy's BLAS and SciPy's sets two thread pools against each other. BLAS wants column-major
arrays, so it is handed transposes, which costs no copy.
"""

import math

import numpy as np
from scipy.linalg import blas, lapack

from app.solver.problem import Matrix


def norm(A: Matrix) -> float:
    """The Frobenius norm."""
    flat = A.ravel()
    return math.sqrt(blas.sdot(flat, flat))


def add(A: Matrix, factor: float, B: Matrix) -> None:
    """A += factor * B, in one pass. A is row-major float32."""
    blas.saxpy(B.ravel(), A.ravel(), a=factor)


def product(A: Matrix, B: Matrix, *, out: Matrix | None = None, keep: float = 0.0) -> Matrix:
    """A @ B + keep * out, written over `out` (row-major float32) if there is one."""
    left, flip_left = (B.T, 0) if B.flags.c_contiguous else (B, 1)
    right, flip_right = (A.T, 0) if A.flags.c_contiguous else (A, 1)
    if out is None:
        out = np.empty((len(A), B.shape[1]), np.float32)
    blas.sgemm(1.0, left, right, keep, out.T, flip_left, flip_right, 1)
    return out


def gram(A: Matrix) -> Matrix:
    """The lower triangle of A'A."""
    if A.flags.c_contiguous:
        return blas.ssyrk(1.0, A.T, lower=1)
    return blas.ssyrk(1.0, A, trans=1, lower=1)


def shifted_inverse(lower: Matrix, shift: float) -> Matrix:
    """The inverse of G + shift * I, given the lower triangle of a Gram matrix G."""
    shifted = lower.astype(np.float64, order="F")
    np.fill_diagonal(shifted, shifted.diagonal() + shift)
    factor, failed = lapack.dpotrf(shifted, lower=1, overwrite_a=1)
    if failed:
        raise np.linalg.LinAlgError("the shifted Gram matrix is not positive definite")
    half = lapack.dpotri(factor, lower=1, overwrite_c=1)[0].astype(np.float32)
    inverse: Matrix = np.add(half, half.T, order="C")
    np.fill_diagonal(inverse, half.diagonal())
    return inverse


def shrink_singular_values(A: Matrix, threshold: float, out: Matrix) -> None:
    """Lower each singular value of A by `threshold`, stopping at 0.

    The eigenvectors of the smaller Gram matrix cost a tenth of an SVD. Squaring blurs only the
    smallest singular values, which are those that the threshold removes.
    """
    tall = A.shape[0] >= A.shape[1]
    squares, vectors, failed = lapack.ssyevd(gram(A if tall else A.T), lower=1, overwrite_a=1)
    if failed:
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    first = int(np.searchsorted(squares, threshold**2, side="right"))
    if first == len(squares):
        out.fill(0)
        return
    kept = vectors[:, first:]
    scaled = kept * (1 - threshold / np.sqrt(squares[first:]))
    if 2 * kept.shape[1] < len(squares):  # two thin products are then cheaper than a square one
        left, right = (product(A, kept), scaled.T) if tall else (scaled, product(kept.T, A))
    else:
        shrink = product(scaled, kept.T)
        left, right = (A, shrink) if tall else (shrink, A)
    product(left, right, out=out)
