"""Work that hundreds of short runs would repeat to no purpose. Subprocesses do all of it."""

import gc
import os
import pickle
import sys

import threadpoolctl
from hydra._internal import config_loader_impl
from hydra._internal.config_repository import ConfigRepository
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.plugins.sweeper import Sweeper
from pytorch_lightning.trainer.connectors import callback_connector


def _remembered(function, key):
    """Call a method once for each key, and give out copies. A key of None is never remembered."""
    results = {}

    def method(self, *arguments, **more):
        if (name := key(self, *arguments, **more)) is None:
            return function(self, *arguments, **more)
        if name not in results:
            results[name] = pickle.dumps(function(self, *arguments, **more))
        return pickle.loads(results[name])

    return method


def _unless_a_users_own(repository, config_path):
    sources = repository.get_sources()
    has_objects = "model" in ConfigStore.instance().repo
    return (
        None if has_objects or any("searchpath" in each.provider for each in sources) else (config_path, str(sources))
    )


def _of_the_same_files(loader, defaults, repo):
    sources = _unless_a_users_own(repo, "")
    return sources and (sources, *((each.config_path, each.package, each.is_self) for each in defaults))


def _remember_thread_pools():
    """Looking for them reads the list of all loaded libraries, which grows only with an import."""
    look, found = threadpoolctl.ThreadpoolController._load_libraries, {}

    def load_libraries(controller):
        if len(sys.modules) not in found:
            look(controller)
            found[len(sys.modules)] = list(controller.lib_controllers)
        controller.lib_controllers = list(found[len(sys.modules)])

    threadpoolctl.ThreadpoolController._load_libraries = load_libraries


def install():
    gc.set_threshold(50_000)  # as the command does
    os.fsync = lambda descriptor: None
    Sweeper.validate_batch_is_legal = lambda self, batch: None  # it composes each job once more
    ConfigRepository.load_config = _remembered(ConfigRepository.load_config, _unless_a_users_own)
    loader = config_loader_impl.ConfigLoaderImpl
    loader._compose_config_from_defaults_list = _remembered(
        loader._compose_config_from_defaults_list, _of_the_same_files
    )
    callback_connector._load_external_callbacks = (
        lambda group: []
    )  # for each Trainer, it reads every package's metadata
    _remember_thread_pools()
    OverridesParser.parse_override = _remembered(OverridesParser.parse_override, lambda _, s: s)
    OverridesParser.parse_overrides = lambda self, overrides: list(map(self.parse_override, overrides))


class NoClient:
    """Stands in for MLflow's client in the tests that are not marked `tracked`."""

    info = property(lambda self: self)
    run_id = "0" * 32

    def search_runs(self, *_):
        return []

    def __getattr__(self, name):
        return lambda *_: self
