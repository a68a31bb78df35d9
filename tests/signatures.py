"""The public names with their signatures. `python -m tests.signatures` prints the list of a new release."""

import importlib
import inspect
import pkgutil
import re
from functools import cached_property
from pathlib import Path

import eegbench

CONF = Path(eegbench.__file__).parents[1] / "conf"
WITH_ALL = ("eegbench", "eegbench.api", "eegbench.audits", "eegbench.models.base", "eegbench.splits")
IN_THE_MANUAL = ("eegbench.datasets.base.Dataset", "eegbench.models.base.FittedAtOnce")
OF_A_READER = tuple(f"eegbench.datasets.base.{name}" for name in ("Recording", "Request", "Trial"))


def parameters_of(found):
    """Write each parameter as `name`, `name=default`, `*rest` or `**rest`, with `*` before those that need a name."""
    parameters = [each.replace(annotation=each.empty) for each in inspect.signature(found).parameters.values()]
    text = str(inspect.Signature(parameters))
    return re.sub(r"<function (\w+) at \w+>", r"\1", text)


def describe(name):
    found = pkgutil.resolve_name(name)
    if inspect.isfunction(found) or (inspect.isclass(found) and not issubclass(found, Exception)):
        return name + parameters_of(found)
    return name


def members_of(name):
    kinds = (property, cached_property, classmethod)
    own = vars(pkgutil.resolve_name(name)).items()
    public = [key for key, value in own if key[0] != "_" and (inspect.isfunction(value) or isinstance(value, kinds))]
    return [f"{name}.{key}" for key in public]


def public_names():
    names = [f"{module}.{name}" for module in WITH_ALL for name in importlib.import_module(module).__all__]
    names += [*IN_THE_MANUAL, *OF_A_READER]
    classes = [name for name in names if inspect.isclass(pkgutil.resolve_name(name)) and ".api." not in name]
    names += [member for name in classes for member in members_of(name)]
    for file in CONF.rglob("*.yaml"):
        names += re.findall(r"_target_: (eegbench\S+)", file.read_text())
    return sorted(set(names))


if __name__ == "__main__":
    print(*map(describe, public_names()), sep="\n")
