"""The configuration: its keys, defaults and checks."""

from herdsim.config.loading import load_config
from herdsim.config.run import Config

__all__ = ["Config", "load_config"]
