"""The name under which released working folders import `Model`."""

from queuecast.engines.neural.models import Model

__all__ = ["Model"]
