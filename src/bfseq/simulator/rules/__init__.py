"""Which simulated trials stop."""

from bfseq.model.design import Design
from bfseq.model.rules import for_rule
from bfseq.simulator.rules.base import Rule
from bfseq.simulator.rules.bayes_factor import BayesFactorRule
from bfseq.simulator.rules.posterior import PosteriorRule

_RULES: dict[str, type[Rule]] = {"bayes-factor": BayesFactorRule, "posterior": PosteriorRule}


def rule_of(design: Design) -> Rule:
    return for_rule(design.analysis.rule, _RULES, "the simulator")(design)
