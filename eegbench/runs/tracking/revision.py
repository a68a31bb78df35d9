"""The git commit from which a run was started."""

import subprocess
from pathlib import Path

from eegbench.core.storage import PACKAGE


def git_tags() -> dict[str, str]:
    """Describe the repository of the working folder or, if there is none, a clone that eegbench runs from."""
    is_a_clone = (PACKAGE.parent / ".git").exists()
    for folder in [Path.cwd(), PACKAGE] if is_a_clone else [Path.cwd()]:
        command = ["git", "--no-optional-locks", "status", "--porcelain=v2", "--branch", "--untracked-files=no"]
        try:
            lines = subprocess.run(command, cwd=folder, capture_output=True, timeout=10, check=True).stdout.splitlines()
        except (OSError, subprocess.SubprocessError):
            continue
        for commit in [line.split()[-1].decode() for line in lines if line.startswith(b"# branch.oid")]:
            if commit.isalnum():
                changed = any(not line.startswith(b"#") for line in lines)
                return {"mlflow.source.git.commit": commit, "mlflow.source.git.dirty": str(changed).lower()}
    return {}
