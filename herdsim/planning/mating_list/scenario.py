"""Which scenario the mating lists follow. The workflow asks before it imports anything slow."""

from herdsim.config import Config


def base_scenario(config: Config) -> str:
    """Name the scenario that the lists take their shares and their cows' leaving rate from.

    Args:
        config: The run's settings, with `mating_list`.

    Returns:
        `mating_list.scenario`; or else the first scenario, which then gives only the leaving rate.
    """
    assert config.mating_list is not None
    named = config.mating_list.scenario
    return next(iter(config.scenarios)) if named is None else named
