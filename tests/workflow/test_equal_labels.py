from importlib import import_module
from pkgutil import iter_modules

from numba.core.dispatcher import Dispatcher

import queuecast.engines.simulation


def test_no_kernel_of_the_simulators_may_reorder_its_sums():
    """With fastmath, the last digit of a label depends on whether the kernel came from numba's cache."""
    modules = [
        import_module(f"queuecast.engines.simulation.{each.name}")
        for each in iter_modules(queuecast.engines.simulation.__path__)
    ]
    kernels = [
        thing for module in modules for thing in vars(module).values() if isinstance(thing, Dispatcher)
    ]
    assert len(kernels) > 10
    assert not [kernel.__name__ for kernel in kernels if kernel.targetoptions.get("fastmath")]
