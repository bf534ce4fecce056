"""The sparse matrix of `graph.weights`."""

import zipfile
from pathlib import Path
from typing import Any

from .. import limits
from ..errors import InputError
from ..formats.access import reading


def load_weights(path: Path) -> Any:
    """The matrix that `scipy.sparse.save_npz` has saved there."""
    from scipy import sparse

    if not path.is_file():
        raise InputError(f"{path} does not exist, or is not a file. Check `graph.weights`.")
    with reading(path, "a SciPy sparse matrix"):
        sizes = {}
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                sizes = {member.filename: member.file_size for member in archive.infolist()}
        if "format.npy" not in sizes:
            raise InputError(f"{path} holds no sparse matrix. Save `graph.weights` with scipy.sparse.save_npz.")
        limits.check_memory(path, sum(sizes.values()))
        return sparse.load_npz(path)
