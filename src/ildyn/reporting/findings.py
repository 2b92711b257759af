"""What a fit of any kind found, in sentences."""

from ildyn.kinds.latent_class_var.report import findings as class_words
from ildyn.kinds.latent_sde.report import findings as sde_words
from ildyn.kinds.ordinal_factor.report import findings as ordinal_words
from ildyn.kinds.ou_factor.report import findings as ou_words
from ildyn.reporting import words
from ildyn.results.record import Result

_WORDS = {
    "ou_factor": ou_words.findings,
    "latent_class_var": class_words.findings,
    "ordinal_factor": ordinal_words.findings,
    "latent_sde": sde_words.findings,
}


def findings(result: Result) -> list[str]:
    """A kind without sentences of its own has only the one on its sampler, if it has one."""
    return _WORDS.get(result.kind, words.sampling)(result)
