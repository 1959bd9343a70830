from importlib import import_module
from pkgutil import walk_packages

from numba.core.dispatcher import Dispatcher

import queuecast.engines.simulation


def test_no_kernel_of_the_simulators_may_reorder_its_sums():
    """With fastmath, the last digit of a label depends on whether the kernel came from numba's cache."""
    package = queuecast.engines.simulation
    modules = [import_module(each.name) for each in walk_packages(package.__path__, f"{package.__name__}.")]
    kernels = [
        thing for module in modules for thing in vars(module).values() if isinstance(thing, Dispatcher)
    ]
    assert len(kernels) > 10
    assert not [kernel.__name__ for kernel in kernels if kernel.targetoptions.get("fastmath")]
