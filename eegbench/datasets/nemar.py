"""Fetching a BIDS data set from NEMAR, the open archive that also mirrors OpenNeuro, through its own client."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from eegbench.core.errors import UserError
from eegbench.core.storage import read_json, require_writable, write_json
from eegbench.core.terminal import Terminal
from eegbench.core.text import counted, listing, natural_key
from eegbench.datasets.base import subjects_called
from eegbench.formats import tables

_RECORD = ".eegbench_download.json"  # the version, its files and those verified, so that a repeat needs no network
_DESCRIPTION = "dataset_description.json"
_WANTED = re.compile(r"[^/]+|sub-[^/]+/(ses-[^/]+/)?((eeg|beh)/)?[^/]+")
_COLLECTORS = {  # of the sets whose record in the archive names other people
    "nm000112": "Chen et al. 2023, Scientific Data 10, doi:10.1038/s41597-023-02650-w"
}
_Names = Sequence[str] | None


def fetch(identifier: str | None, url: str | None, root: Path, subjects: _Names, tasks: _Names = None) -> None:
    """Download what is missing of some subjects' EEG and tables. A file that was cut off goes on where it stopped."""
    if not identifier or not re.fullmatch(r"(nm|on|ds)\d{6}", identifier):
        raise UserError("dataset.download needs dataset.id, such as on007406 or nm000112.")
    identifier = identifier.replace("ds", "on")  # OpenNeuro's sets keep their numbers
    record = read_json(root / _RECORD) if (root / _RECORD).is_file() else {}
    if record.get("id", identifier) != identifier:
        raise UserError(f"{root} holds {record['id']}, and not {identifier}. Choose another dataset.root.")
    verified = {name for name in record.get("verified", ()) if (root / name).is_file()}
    if record and set(_chosen(record["files"], subjects, tasks)) <= verified:
        return
    try:
        import nemar
    except ImportError:
        raise UserError(
            'dataset.download needs NEMAR\'s client here. Run pip install -e ".[download]" in a clone, or else '
            "pip install nemar-py mne-bids."
        ) from None
    import httpx

    require_writable(root, "dataset.root")
    try:
        with nemar.NEMARClient(data_url=url) if url else nemar.NEMARClient() as client:
            index = client.fetch_index(identifier)
            version = index.resolve_version(record.get("version"))  # never a mixture of two
            files = {file.path: file for file in client.fetch_manifest(index, version)}
        names = list(filter(_WANTED.fullmatch, files))
        missing = [files[name] for name in _chosen(names, subjects, tasks) if name not in verified]
        record = {"id": identifier, "version": version.version, "files": names, "verified": sorted(verified)}
        write_json(root / _RECORD, record)
        _download([file for file in missing if file.path == _DESCRIPTION], root)
        _announce(identifier, version, missing, root)
        _download(missing, root)
        write_json(root / _RECORD, record | {"verified": sorted({*verified, *(file.path for file in missing)})})
    except (nemar.NemarError, httpx.HTTPError, OSError, RuntimeError, ValueError) as error:
        raise UserError(
            f"could not download {identifier}: {str(error)[:400]}\n"
            "What has arrived is kept; run the command again to go on."
        ) from None


def _download(files: list[Any], root: Path) -> None:
    """The client leaves a file whose checksum is wrong in its place, where it would be read and never fetched again."""
    import nemar

    try:
        nemar.download_files(files, root)
    except nemar.NemarError:
        for file in files:
            if (path := root / file.path).is_file() and file.size in (None, path.stat().st_size):
                try:
                    nemar.download_files([file], root)  # of a whole file, this only checks the sum
                except nemar.NemarError:
                    path.replace(f"{path}.damaged")
        raise


def _chosen(names: list[str], subjects: _Names, tasks: _Names) -> list[str]:
    def part(name: str, pattern: str) -> str:
        return found[1] if (found := re.search(pattern, name)) else ""

    everyone = sorted({part(name, r"^sub-([^/]+)/") for name in names} - {""}, key=natural_key)
    chosen = {"", *(subjects_called(subjects, everyone, "dataset.subjects") if subjects else everyone)}
    return [
        name
        for name in names
        if part(name, r"^sub-([^/]+)/") in chosen
        and (not tasks or part(name, r"task-([^_]+)").casefold() in ("", *map(str.casefold, tasks)))
    ]


def _announce(identifier: str, version: Any, files: list[Any], root: Path) -> None:
    import json

    about: dict[str, Any] = {}
    with suppress(OSError, ValueError, TypeError, UserError):
        about = dict(json.loads(tables.decode((root / _DESCRIPTION).read_bytes())))
    authors = about.get("Authors") or []
    credit = _COLLECTORS.get(identifier) or listing([authors] if isinstance(authors, str) else authors)
    cite = [credit, about.get("DatasetDOI") or version.doi]
    Terminal(stderr=True).facts(
        {
            "download": f"{identifier} {version.version}: {about.get('Name', '')}",
            "size": f"{sum(file.size or 0 for file in files) / 1e6:,.1f} MB in {counted(len(files), 'file')}",
            "to": str(root),
            "licence": str(about.get("License") or "not stated; see its README"),
            "cite": "; ".join(map(str, filter(None, [*cite, about.get("HowToAcknowledge")]))) or "see its README",
        }
    )
