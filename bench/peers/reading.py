"""SciPy's Matrix Market reader, which is multithreaded C++."""
import scipy.io


def mmread(path):
    """Reads into compressed rows, as readMatrix does."""
    return {"entries": int(scipy.io.mmread(path).tocsr().nnz)}
