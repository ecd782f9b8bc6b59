import math


def posterior(success, **others):
    """The analysis of `study_of` for a posterior rule."""
    rule = {"rule": "posterior", "prior": {"family": "flat"}, "alternative": "greater", "k1": 0, "k0": math.inf}
    return rule | {"success": success} | others
