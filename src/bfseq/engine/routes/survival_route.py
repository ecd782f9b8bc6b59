"""The best route for survival."""

from bfseq.engine.routes.base import NormalRoute


class SurvivalRoute(NormalRoute):
    pass
