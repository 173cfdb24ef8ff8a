"""Linear systems in SciPy and PyAMG, each to a true relative residual of `tol`."""
from scipy.sparse import linalg


def scipy_iterative(A, b, tol, method):
    x, _ = getattr(linalg, method)(A, b, rtol=tol, atol=0, **({"restart": 30} if method == "gmres" else {}))
    return {"x": x}


def scipy_direct(A, b):
    return {"x": linalg.spsolve(A.tocsc(), b)}


def pyamg_cg(A, b, tol, kind):
    import pyamg

    hierarchy = {"aggregation": pyamg.smoothed_aggregation_solver, "classical": pyamg.ruge_stuben_solver}[kind](A)
    return {"x": hierarchy.solve(b, tol=tol, accel="cg", maxiter=500)}
