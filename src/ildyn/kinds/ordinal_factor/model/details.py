"""What a fitted ordinal dynamic factor model keeps beside its estimates."""

from ildyn.kinds.ordinal_factor.model.specification import Specification
from ildyn.results.details import Details, Posterior


class OrdinalDetails(Details):
    specification: Specification
    posterior: Posterior
    timetable: str  # a sentence on how times were read as prompts
    has_nights: bool
    spells: int  # runs of prompts, with each of which the dynamics restart
    unseen_states: int  # prompts within them that have no answer
