"""A fit's methods paragraph."""

from ildyn.errors import InputError
from ildyn.kinds.latent_class_var.report import methods as classes
from ildyn.kinds.latent_sde.report import methods as sde
from ildyn.kinds.ordinal_factor.report import methods as ordinal
from ildyn.kinds.ou_factor.report import methods as ou
from ildyn.reporting.methods import flagged
from ildyn.results.record import Result

_SENTENCES = {
    "ou_factor": ou.sentences,
    "latent_class_var": classes.sentences,
    "ordinal_factor": ordinal.sentences,
    "latent_sde": sde.sentences,
}


def methods(result: Result) -> str:
    if result.kind not in _SENTENCES:
        raise InputError(f"There is no methods paragraph for a fit of kind {result.kind}.")
    own = _SENTENCES[result.kind](result)
    return " ".join(
        filter(None, ["The data are simulated." * result.simulated, *own, flagged(result)])
    )
