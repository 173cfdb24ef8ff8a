"""Sparse algebra and exponentials in SciPy. Its products and selections leave their rows unsorted, and ours do not."""
from scipy.sparse.linalg import expm_multiply


def plus(A, B, factor):
    return lambda: {"nnz": (A + factor * B).nnz}


def times(A, B):
    return lambda: {"nnz": (A @ B).nnz}


def select(A, kept):
    kept = kept.astype("int32")
    return lambda: {"nnz": A[kept][:, kept].nnz}


def multiply(A, x):
    return lambda: {"nnz": (A @ x).size}


def exponential(A, v, t):
    """It has no tolerance to set, and always works to rounding."""
    scaled = (complex(t["re"], t["im"]) if isinstance(t, dict) else t) * A
    return lambda: {"x": expm_multiply(scaled, v)}
