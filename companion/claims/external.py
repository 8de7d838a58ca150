"""Finding, and if need be downloading, the case-study files of the R package CASdatasets."""

import hashlib
import os
from pathlib import Path

import pandas as pd

__all__ = ["fetch_all", "missing"]

SOURCE = (
    "https://raw.githubusercontent.com/dutangc/CASdatasets/dbac69aca3dc8dc872a744e20b94c60c06cbd440/data/"
)
SHA256 = {
    "besecura": "89aca2c3b16bcb648e3624bf93ff7aee0776e46c1c7f46ce121e603be7540ecb",
    "itamtplcost": "0b7e14aa0baec8b2ce250d2f162cea5aaaed2ec2926f5e6d8e8fa33217cf04ec",
    "norfire": "707ae42ca290b2c2635d4e786e4ddfd215aa71f8887b597ffb10005e3b8e0afc",
    "swautoins": "057594a03af696dff034363f1c5af751c51e01669a751b170e491ca4650d9ba7",
    "swmotorcycle": "9f3bc75279e9dd6fac607d03e7fb052197142614067b996be1052c17a1f54d2d",
}


def missing() -> list[str]:
    """The names of the data sets that are not on this computer. Never downloads."""
    return [name for name in SHA256 if _find(name) is None]


def fetch_all() -> list[Path]:
    """Download the data sets that are missing, and return the paths of all of them."""
    return [fetch(name) for name in SHA256]


def fetch(name: str) -> Path:
    """The checked file: from COMPANION_DATA, else from the user's cache, else downloaded into the cache."""
    path = _find(name)
    if path and hashlib.sha256(path.read_bytes()).hexdigest() == SHA256[name]:
        return path
    # The cache is ours to mend. The user's own folder is not.
    if path and path.parent != _cache():
        raise ValueError(f"{path} has the wrong SHA-256. Delete it, or replace it with {SOURCE}{name}.rda.")
    return _download(name)


def load(name: str) -> pd.DataFrame:
    """The data set with plain NumPy columns and rows numbered from zero."""
    import rdata

    frame = rdata.read_rda(fetch(name))[name].reset_index(drop=True)
    plain = {"i": "int64", "f": "float64"}
    return frame.astype({column: plain.get(dtype.kind, str) for column, dtype in frame.dtypes.items()})


def _cache() -> Path:
    import pooch

    return Path(pooch.os_cache("bayesian-loss-models"))


def _find(name: str) -> Path | None:
    folder = os.environ.get("COMPANION_DATA")
    if folder and (path := Path(folder).expanduser() / f"{name}.rda").is_file():
        return path
    path = _cache() / f"{name}.rda"
    return path if path.is_file() else None


def _download(name: str) -> Path:
    import pooch

    file = f"{name}.rda"
    source = pooch.create(_cache(), SOURCE, registry={file: f"sha256:{SHA256[name]}"}, retry_if_failed=2)
    try:
        return Path(source.fetch(file))
    except (OSError, ValueError) as error:
        state = "is damaged" if (_cache() / file).is_file() else "is not on this computer"
        raise FileNotFoundError(
            f"{file} {state}, and the download failed ({_cause(error)}). It belongs to the R "
            f"package CASdatasets. Get it from {SOURCE}{file} and put it in {_cache()}, or in a folder "
            "named by the environment variable COMPANION_DATA."
        ) from error


def _cause(error: Exception) -> str:
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code}"
    if isinstance(error, exceptions.TooManyRedirects):
        return "it was redirected without end"
    if isinstance(error, exceptions.RequestException):
        return f"no connection, or a broken one: {type(error).__name__}"
    return "its SHA-256 was wrong" if isinstance(error, ValueError) else f"it could not be saved: {error}"
