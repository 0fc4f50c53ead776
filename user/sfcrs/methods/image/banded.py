"""Solves the normal equations of a fit along a line. Only neighbouring knots meet in them."""

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded

from sfcrs.common import Array


def solved(matrix: sparse.csr_array, right: Array) -> Array:
    """For a symmetric matrix that is positive definite."""
    entries = matrix.tocoo()
    below = entries.row >= entries.col
    band, column = (entries.row - entries.col)[below], entries.col[below]
    bands = np.zeros((band.max() + 1, entries.shape[0]), order="F")
    bands[band, column] = entries.data[below]
    return solveh_banded(bands, right, overwrite_ab=True, lower=True)
