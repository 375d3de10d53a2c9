"""Every function, class, field and constant of release 1.0 is still found by its old path, and takes the same call."""

import functools
import importlib
import inspect

import pytest
from checkout import ROOT


def is_kept(line):
    module, _, promise = line.partition(" ")
    path, has_call, arguments = promise.rstrip(")").partition("(")
    *owners, name = path.split(".")
    owner = functools.reduce(getattr, owners, importlib.import_module(f"insar_toolbox.{module}"))
    if not has_call:
        return hasattr(owner, name) or name in getattr(owner, "__dataclass_fields__", ())
    positional, _, keywords = (part.replace(",", " ").split() for part in arguments.partition("*"))
    signature = inspect.signature(getattr(owner, name))
    signature.bind(*positional, **dict.fromkeys(keywords))
    return list(signature.parameters)[: len(positional)] == positional


def test_every_released_import_path_still_works():
    broken = []
    for line in (ROOT / "tests/stored/import_paths.txt").read_text().splitlines():
        try:
            broken += [] if is_kept(line) else [line]
        except (ImportError, AttributeError, TypeError) as error:
            broken.append(f"{line}: {error}")
    assert not broken, "\n".join(broken)


def test_an_old_path_gives_the_very_same_objects_in_every_spelling():
    import insar_toolbox.rasters.products.recognition
    from insar_toolbox import workflows
    from insar_toolbox.core.snow import SNOW
    from insar_toolbox.products.recognition import read_products
    from insar_toolbox.rasters import job
    from insar_toolbox.workflows.coherence import estimate_coherence

    assert (job.Job, estimate_coherence, SNOW) == (workflows.Job, workflows.estimate_coherence, 1)
    assert insar_toolbox.rasters.products.recognition.read_products is read_products
    assert workflows.dem_fusion.fuse_dems is workflows.fuse_dems
    assert {"open_dem", "open_backscatter"} <= set(insar_toolbox.rasters.physical_inputs.__all__)


def test_a_path_that_never_was_is_still_an_import_error():
    with pytest.raises(ImportError):
        importlib.import_module("insar_toolbox.core.nothing")
    with pytest.raises(ImportError):
        from insar_toolbox.core.sums import nothing  # noqa: F401
